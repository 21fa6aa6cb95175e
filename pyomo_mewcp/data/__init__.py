"""Users' arrays and tables, checked; sums over sparse rows; and the tolerances. Internal."""
