"""The transformations and the `mewcp` solver, and the routes behind them. Internal."""
