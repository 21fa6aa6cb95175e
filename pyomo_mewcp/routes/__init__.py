"""From a program to a checked result. Internal."""
