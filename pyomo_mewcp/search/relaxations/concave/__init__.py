"""The concave relaxation: the shift that makes the weights concave, the ascent, and the bound."""
