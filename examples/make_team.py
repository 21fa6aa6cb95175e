"""Write team.csv: how well each pair among thirty made-up specialists works together."""

import csv
import sys
from itertools import combinations

import numpy as np

ROLES = """botanist geologist medic pilot cook mechanic navigator diver photographer radio-operator
meteorologist carpenter climber zoologist chemist surveyor linguist electrician dog-handler
quartermaster astronomer glaciologist welder writer sailor nurse mapmaker programmer oceanographer
guide"""

random = np.random.RandomState(5)
writer = csv.writer(sys.stdout, lineterminator="\n")
writer.writerow(["source", "target", "weight"])
for first, second in combinations(ROLES.split(), 2):
    writer.writerow([first, second, random.randint(-30, 100)])
