"""The stored scan: one pass of the model over a file, which a pipeline can replay."""
