"""The tabs beside the picture: settings, regions and events."""
