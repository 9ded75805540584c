"""The kept scan: one pass of the model over a file, and the answers that are read from it.

Nothing here imports Qt.
"""
