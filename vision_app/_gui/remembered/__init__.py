"""What the window stores between runs."""
