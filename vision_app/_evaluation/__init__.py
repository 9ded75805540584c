"""Scores masks against labelled footage, by the protocol of the CDnet benchmark."""

from vision_app._evaluation.dataset import Sequence, find_sequences
from vision_app._evaluation.scoring import Trial, run_sequence
from vision_app._evaluation.tables import as_json, as_table

__all__ = ["Sequence", "Trial", "as_json", "as_table", "find_sequences", "run_sequence"]
