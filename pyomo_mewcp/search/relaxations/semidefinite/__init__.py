"""The semidefinite relaxation: the +-1 form, the projection onto the cone, and the iteration."""
