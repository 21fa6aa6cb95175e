"""The search for the heaviest clique of a graph, which may be large and sparse."""
