"""Frames to masks. `Tracker` is the way in; `Scene.observe` reads as the steps of one frame."""

from vision_app._detection import Box, Detection, State
from vision_app._model.tracker import Reference, Tracker
from vision_app._model.warm_up import is_compiled, warm_up

__all__ = ["Box", "Detection", "Reference", "State", "Tracker", "is_compiled", "warm_up"]
