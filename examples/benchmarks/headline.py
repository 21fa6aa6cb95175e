"""The package's routes beside HiGHS and Gurobi, on the twenty headline files."""

from cases import HEADLINE
from contenders import modeller, route
from harness import Bench, taken

CONTENDERS = {
    "plain HiGHS": (route, {"method": "plain", "solver": "highs"}),
    "Gurobi": (modeller, {"style": "quadratic", "solver": "gurobi_persistent"}),
    "cuts HiGHS": (route, {"method": "cuts", "solver": "highs"}),
    "cuts GLPK": (route, {"method": "cuts", "solver": "glpk"}),
    "auto": (route, {}),
}

bench = Bench(__doc__)
rows = bench.run(HEADLINE, CONTENDERS)
bench.print_times(rows)
if {"auto", "Gurobi"} <= set(rows):
    ours = {file: rows["auto"][file] for file in taken(rows["Gurobi"])}
    ratio = bench.mean(rows["Gurobi"], 1) / bench.mean(ours, 1)
    print(f"On the {len(ours)} files that Gurobi takes, auto is {ratio:.1f} times as fast")
