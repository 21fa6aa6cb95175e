"""`mewcp.cuts` with its defaults and then the user's own solve on HiGHS, against no cuts."""

from cases import HEADLINE
from contenders import modeller
from harness import Bench

STYLES = ("block", "one-sided")
CONTENDERS = {
    style + suffix: (modeller, {"style": style, "solver": "highs", "cuts": cuts})
    for style in STYLES
    for suffix, cuts in (("", None), (" + cuts", {}))
}

bench = Bench(__doc__)
rows = bench.run(HEADLINE, CONTENDERS)
bench.print_times(rows)
for style in STYLES:
    if {style, f"{style} + cuts"} <= set(rows):
        lost = bench.seconds(rows[f"{style} + cuts"]) > 1.5 * bench.seconds(rows[style]) + 1
        print(f"{style}, above 1.5 times plus 1 s:", [f for f, x in zip(bench.files, lost) if x])
