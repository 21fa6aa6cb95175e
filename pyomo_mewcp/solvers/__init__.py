"""One adapter for each generation of solver interface, and GLPK in memory. Internal."""
