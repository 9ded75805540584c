"""Follows a camera that shakes, pans or zooms, and carries the model along."""
