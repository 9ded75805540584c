"""The panes that show the video, and the regions that are drawn on it."""
