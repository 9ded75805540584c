"""Fits the model's parameters and decision classifier to labelled footage: `python -m fitting`."""
