"""Subspace updates along geodesics of the Grassmann manifold."""
