"""The default beside plain HiGHS, or beside the default of another checkout, case by case.

The two runs of a case follow each other, so a machine that is busy slows both.
"""

import argparse

from cases import SETS, Runner, cases_of, checked, seconds
from harness import shifted_mean, table

from pyomo_mewcp.experiments._store import Store

#: The default should take at most so many times as long as HiGHS, plus so many seconds.
FACTOR, ALLOWANCE = 3, 2

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--checkout", help="the folder of the other checkout; else plain HiGHS is run")
parser.add_argument("--sets", nargs="+", choices=SETS, default=SETS)
parser.add_argument("--seeds", nargs="+", type=int, default=[1, 2, 3])
parser.add_argument("--time-limit", type=float, default=30.0)
parser.add_argument("--output", default="compare.jsonl")
options = parser.parse_args()
limit, store = options.time_limit, Store(options.output)
ours, theirs = Runner(store=store), Runner(options.checkout, store)


def cell(row):
    return f"{row['seconds']:.1f}" if row["proved"] else f"{row['value']} at the limit"


def meets_aim(case, default, plain):
    if plain["proved"] and FACTOR * plain["seconds"] + ALLOWANCE < limit:
        return default["proved"] and default["seconds"] <= FACTOR * plain["seconds"] + ALLOWANCE
    if (
        default["proved"]
        or (early := theirs(case, limit / FACTOR, method="plain")["value"]) is None
    ):
        return True
    sign = 1 if default["maximize"] else -1
    return default["value"] is not None and sign * (default["value"] - early) >= -1e-6 * abs(early)


for name in options.sets:
    other = {} if options.checkout else {"method": "plain"}
    runs = {
        case: checked(case, [ours(case, limit), theirs(case, limit, **other)])
        for case in cases_of(name, options.seeds)
    }
    table(
        ["case", "default", options.checkout or "plain HiGHS"],
        [[case, *map(cell, pair)] for case, pair in runs.items()],
    )
    new, old = (shifted_mean([seconds(row, limit) for row in rows]) for rows in zip(*runs.values()))
    print(f"{name}: a mean of {new:.2f} s against {old:.2f} s, a ratio of {new / old:.2f}")
    if not options.checkout:
        print("The aim is missed on", [case for case in runs if not meets_aim(case, *runs[case])])
