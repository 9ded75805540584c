"""Fits the model's parameters and decision rule to labelled footage: `python -m fitting`."""
