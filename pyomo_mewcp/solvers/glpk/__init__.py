"""GLPK in memory: as a Pyomo solver, and on arrays."""
