"""What is known of the open source: its events, counts and curves. Nothing here imports Qt."""
