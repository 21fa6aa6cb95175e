"""The ten characters of Les Misérables who meet each other most (Knuth's data, in networkx)."""

import networkx as nx

from pyomo_mewcp import solve

print(solve(nx.les_miserables_graph(), beta=10, sense="=="))
