"""Scores events, counts and ids, on real and on generated footage."""
