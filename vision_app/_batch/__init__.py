"""Many sources into one output folder: in turn, on several processes, or on a cluster."""

from vision_app._batch.index import INDEX
from vision_app._batch.outcome import Observer, Outcome, Status
from vision_app._batch.running import run_batch

__all__ = ["INDEX", "Observer", "Outcome", "Status", "run_batch"]
