"""Kernels, processes, threads, signals, the clock and the terminal. Internal."""
