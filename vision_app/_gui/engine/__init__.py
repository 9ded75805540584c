"""The work behind the window, on threads of its own. Nothing here imports Qt."""
