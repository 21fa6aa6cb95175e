"""The Lagrangian bound for one row, and the depth-first search on its upper planes."""
