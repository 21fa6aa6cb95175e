"""The semidefinite bound: the +-1 form, the projection onto the cone, and the iteration."""
