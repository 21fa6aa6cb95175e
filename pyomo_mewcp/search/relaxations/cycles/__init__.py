"""The odd-cycle relaxation: the graph of the weights, its violated cycles, and their LP."""
