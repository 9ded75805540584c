"""Many sources into one output folder: in turn, on several processes, or on a cluster."""

from vision_app._running.batch import default_save, find_sources, run_batch
from vision_app._running.index import INDEX
from vision_app._running.outcome import Observer, Outcome, Status

__all__ = ["INDEX", "Observer", "Outcome", "Status", "default_save", "find_sources", "run_batch"]
