"""Pixels to a vector: the grid, downsampling and registration."""
