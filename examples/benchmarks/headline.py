"""The package's routes beside four solvers, on the twenty headline files."""

from cases import HEADLINE
from contenders import modeller, route
from harness import Bench, table, taken

CONTENDERS = {
    "plain HiGHS": (route, {"method": "plain", "solver": "highs"}),
    "Gurobi": (modeller, {"style": "quadratic", "solver": "gurobi_persistent"}),
    "plain GLPK": (route, {"method": "plain", "solver": "glpk"}),
    "SCIP": (modeller, {"style": "quadratic", "solver": "scip_direct"}),
    "cuts HiGHS": (route, {"method": "cuts", "solver": "highs"}),
    "cuts GLPK": (route, {"method": "cuts", "solver": "glpk"}),
    "auto": (route, {}),
}
PARTS = ("heuristic", "reduce", "separation", "model", "lp", "milp", "search")

bench = Bench(__doc__)
rows = bench.run(HEADLINE, CONTENDERS)
bench.print_times(rows)
table(
    ["seconds over all files", *PARTS],
    [
        [name, *(f"{sum(r.get('times', {}).get(p, 0) for r in runs.values()):.1f}" for p in PARTS)]
        for name, runs in rows.items()
        if CONTENDERS[name][0] is route
    ],
)
for solver in ("HiGHS", "GLPK"):
    if {f"plain {solver}", f"cuts {solver}"} <= set(rows):
        plain, cuts = rows[f"plain {solver}"], rows[f"cuts {solver}"]
        lost = bench.seconds(cuts) > 1.2 * bench.seconds(plain) + 1
        print(
            f"{solver}: cuts is {bench.mean(plain) / bench.mean(cuts):.1f} times as fast as plain"
        )
        print("  above 1.2 times plain plus 1 s:", [f for f, x in zip(bench.files, lost) if x])
if {"auto", "Gurobi"} <= set(rows):
    ours = {file: rows["auto"][file] for file in taken(rows["Gurobi"])}
    ratio = bench.mean(rows["Gurobi"], 1) / bench.mean(ours, 1)
    print(f"On the {len(ours)} files that Gurobi takes, auto is {ratio:.1f} times as fast")
