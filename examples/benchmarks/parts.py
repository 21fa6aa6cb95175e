"""What each part of the default solver buys: the cases in which it succeeds, solved without it.

A run without a part is stopped once it is clearly slower, since that settles the question.
"""

import argparse

from cases import SETS, Runner, cases_of, checked, seconds
from harness import shifted_mean, table

from pyomo_mewcp.experiments._store import Store
from pyomo_mewcp.presolve import FINAL_STEPS, STEPS
from pyomo_mewcp.solving._options import SWITCHES

#: Clearly slower is so many times as long, plus so many seconds.
FACTOR, ALLOWANCE = 3, 1

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--parts", nargs="+", choices=SWITCHES, default=SWITCHES)
parser.add_argument("--sets", nargs="+", choices=SETS, default=SETS)
parser.add_argument("--seeds", nargs="+", type=int, default=[1])
parser.add_argument("--time-limit", type=float, default=30.0, help="of the run with every part")
parser.add_argument("--most", type=int, help="the most cases for a part, evenly spread")
parser.add_argument("--output", default="parts.jsonl")
options = parser.parse_args()
run = Runner(store=Store(options.output))
cases = [case for name in options.sets for case in cases_of(name, options.seeds)]
whole = {case: run(case, options.time_limit) for case in cases}
proved = {case: row for case, row in whole.items() if row["proved"]}


def cases_for(part):
    """The proved cases in which the part has succeeded, or else those in which it has run.

    A presolve step that finds nothing changes nothing, so it does not count as having run.
    """
    counters = {case: row["parts"].get(part, (0, 0, 0)) for case, row in proved.items()}
    succeeded = [case for case, (_, successes, _) in counters.items() if successes]
    if succeeded or part in STEPS | FINAL_STEPS:
        return succeeded
    return [case for case, (calls, _, _) in counters.items() if calls]


def line(part):
    active = cases_for(part)
    count = min(len(active), options.most or len(active))
    if not count:
        return [part, 0, 0, "", ""]
    pairs = {}
    for case in (active[k * len(active) // count] for k in range(count)):
        limit = round(FACTOR * whole[case]["seconds"] + ALLOWANCE, 1)
        rows = checked(case, [whole[case], run(case, limit, without=part)])
        pairs[case] = [seconds(row, limit) for row in rows]
    with_it, without = (shifted_mean(spent) for spent in zip(*pairs.values()))
    worst = max(pairs, key=lambda case: pairs[case][1] / pairs[case][0])
    loss = f"{worst}: {pairs[worst][0]:.1f} to {pairs[worst][1]:.1f} s"
    return [part, len(active), count, f"{without / with_it:.2f}", loss]


table(
    ["part", "succeeds in", "run without", "ratio of the means", "the largest loss"],
    [line(part) for part in options.parts],
)
