"""Branch and bound on a convex relaxation, whose nodes take a few sweeps of coordinate descent."""
