"""The heuristic, the bounds, fixing, and branch and bound, all on arrays. Internal."""
