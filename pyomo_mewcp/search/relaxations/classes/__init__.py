"""The relaxation by at-most-one sets, and the depth-first search on it."""
