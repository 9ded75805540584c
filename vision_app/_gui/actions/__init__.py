"""What the user's commands do."""
