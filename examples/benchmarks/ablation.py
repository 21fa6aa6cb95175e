"""What each part of the cuts route buys, on HiGHS."""

from contenders import route
from harness import Bench

FILES = [
    "clique_30_6_positive",
    "clique_30_15_mixed",
    "clique_30_15_positive",
    "clique_40_6_positive",
    "kcluster40_050_20_1",
    "SOM-a_11_n50_m5",
    "jeu_100_25_1",
]
PAPER, COMPANIONS = ["st", "mixed", "reverse"], ["rlt", "triangle"]
PARTS = {
    "heuristic only": {"families": []},
    "paper": {"families": PAPER, "strengthen": False},
    "paper, strengthened": {"families": PAPER},
    "companions": {"families": COMPANIONS},
    "all cuts": {},
    "reduction": {"families": [], "reduce": True},
    "everything": {"reduce": True},
}

bench = Bench(__doc__, limit=20)
contenders = {
    name: (route, {"method": "cuts", "reduce": False} | part) for name, part in PARTS.items()
}
bench.print_times(bench.run(FILES, contenders))
