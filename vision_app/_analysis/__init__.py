"""Masks to answers. `pipeline.py` is the one loop that every front end runs."""
