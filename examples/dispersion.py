"""Place ten depots among 200 sites as far from each other as can be, and draw the map."""

import numpy as np

from pyomo_mewcp import Problem, solve
from pyomo_mewcp.experiments import plot_solution

sites = np.random.default_rng(3).normal(size=(200, 2)) * [60, 40]
distances = np.linalg.norm(sites[:, None] - sites, axis=2)
problem = Problem(distances, beta=10, sense="==", name="Ten depots, far apart")

result = solve(problem)
print(result)
plot_solution(problem, result.selected, dict(enumerate(sites))).figure.savefig("dispersion.png")
