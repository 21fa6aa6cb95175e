"""A Pyomo model to a program, and products and cuts back onto the model. Internal."""
