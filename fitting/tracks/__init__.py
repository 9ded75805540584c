"""Fits the judgement that tells objects from clutter."""
