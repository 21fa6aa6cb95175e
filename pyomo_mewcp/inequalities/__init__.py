"""The families of inequalities, their separation and selection, on arrays. Internal."""
