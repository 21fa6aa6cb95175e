"""The Lagrangian relaxation for one constraint, and the depth-first search on its upper planes."""
