"""The list of the wide set, which is `wide.csv` in the folder that MEWCP_INSTANCES names.

It has the columns file, choose, value and set, and the peers' seconds in gurobi and special.
There, "limit" is a run that ended with no proof, and an empty cell one that could not be made.
"""

import csv
from pathlib import Path

LIMITS = {"wide": 30, "beyond": 120}


def listed(folder: Path) -> list[dict[str, str]]:
    with open(folder / "wide.csv") as file:
        return list(csv.DictReader(file))


def has_peer(row: dict[str, str]) -> bool:
    """Whether any peer was run on the file."""
    return bool(row["gurobi"] or row["special"])


def best_peer(row: dict[str, str]) -> float | None:
    """The seconds of the faster peer, if either proves the file."""
    cells = row["gurobi"], row["special"]
    return min((float(cell) for cell in cells if cell not in ("", "limit")), default=None)
