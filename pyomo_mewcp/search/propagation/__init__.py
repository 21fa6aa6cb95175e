"""Depth-first search that propagates the constraints, for problems with few solutions."""
