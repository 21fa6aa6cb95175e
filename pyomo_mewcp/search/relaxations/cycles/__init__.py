"""The odd-cycle bound: the graph of the weights, its violated cycles, and their LP."""
