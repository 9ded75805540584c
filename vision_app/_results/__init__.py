"""Videos, tables, events and the report. Each takes results, one at a time."""

from vision_app._results.reader import Results
from vision_app._results.summary import Summary
from vision_app._results.tables.csv_files import as_text
from vision_app._results.videos.tint import TINT, tinted
from vision_app._results.writer import ResultWriter

__all__ = ["TINT", "ResultWriter", "Results", "Summary", "as_text", "tinted"]
