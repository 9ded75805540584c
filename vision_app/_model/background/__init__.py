"""The subspace: its start, its fit to a frame, its noise, and how it learns."""
