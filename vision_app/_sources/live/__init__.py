"""Sources that pass only once: cameras, network streams and pipes."""
