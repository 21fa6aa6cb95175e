"""The search on whole classes and at n = 500, and the heuristic alone."""

import numpy as np
from contenders import heuristic, route, semidefinite
from harness import Bench, table

bench = Bench(__doc__, limit=120)
names = list(bench.paths)

for prefixes in (("jeu",), ("kcluster40", "kcluster80", "kcluster100")):
    rows = bench.run([name for name in names if name.startswith(prefixes)], {"auto": (route, {})})[
        "auto"
    ]
    slowest = max(rows, key=lambda name: rows[name]["seconds"])
    proved = sum(row["proved"] for row in rows.values())
    print(
        f"{prefixes}: {proved} of {len(rows)} proved; "
        f"slowest {slowest}, {rows[slowest]['seconds']:.1f} s"
    )

hard = [
    "kcluster100_050_25_1",
    "kcluster100_050_50_1",
    "kcluster80_025_20_1",
    "clique_40_20_mixed",
    "SOM-b_3_n100_m30",
]
print()
paper = ("st", "mixed", "reverse")
sets = {"triangle": ("triangle",), "triangle + paper": ("triangle", *paper)}
rows = bench.run(hard, {name: (semidefinite, {"families": own}) for name, own in sets.items()})
table(
    ["nodes, seconds", *rows],
    [[f, *(f"{r[f]['nodes']}, {r[f]['seconds']:.1f}" for r in rows.values())] for f in bench.files],
)

bench.limit = 60
rows = bench.run(["GKD-c_1_n500_m50", "MDG-a_1_n500_m50"], {"auto": (route, {})})["auto"]
table(
    ["file", "seconds", "MB", "value", "best known", "bound"],
    [
        [
            f,
            f"{r['seconds']:.1f}",
            round(r.get("megabytes", 0)),
            f"{r['value']:.2f}",
            bench.optima[f],
            f"{r['bound']:.2f}",
        ]
        for f, r in rows.items()
    ],
)

bench.limit = 1
kinds = ("qkp", "kcluster", "mdp", "clique")
rows = bench.run(
    [n for n in names if bench.paths[n].parent.name in kinds], {"tabu": (heuristic, {})}
)["tabu"]
found = sum(np.isclose(row["value"], bench.optima[name], rtol=1e-6) for name, row in rows.items())
print(
    f"The heuristic finds {found} of {len(rows)} known values, "
    f"in at most {max(r['seconds'] for r in rows.values()):.2f} s"
)
