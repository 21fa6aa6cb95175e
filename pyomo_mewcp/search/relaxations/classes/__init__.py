"""The bound by classes, and the depth-first search on it."""
