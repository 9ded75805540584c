"""Pixels to a vector: the grid, and downsampling onto it."""
