"""A stand-in for OpenCV's MOG2: its interface and its meanings, on our model."""

from vision_app._mog2.subtractor import createBackgroundSubtractor

__all__ = ["createBackgroundSubtractor"]
