"""The saved model: an archive, the schema of its arrays, and migrations from older versions."""

from vision_app._model.storage.archive import dumps, load, loads, save

__all__ = ["dumps", "load", "loads", "save"]
