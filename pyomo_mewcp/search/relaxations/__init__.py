"""The bounds of the tree, one file or folder each."""
