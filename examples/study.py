"""A slice of the study: the root gap that each family closes. `pyomo-mewcp study` runs it all."""

from pyomo_mewcp import experiments

rows = experiments.run(
    [experiments.clique(14, 5, seed=1)],
    "families.jsonl",
    families=[["st"], ["mixed"], ["reverse"], ["rlt", "triangle"]],
    methods=["root"],
    strengthen=False,
)
print(experiments.table(rows, columns=["families", "initial_bound", "root_bound", "gap_closed"]))
experiments.plot_bounds(rows).figure.savefig("bounds.png")
