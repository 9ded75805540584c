"""crops/: each track's best close-up."""

from pathlib import Path

from vision_app._analysis.close_ups import BestViews
from vision_app._analysis.per_track import PerTrack
from vision_app._analysis.records import Findings
from vision_app._pipeline.result import Result
from vision_app._results.output import Output
from vision_app._results.report.thumbnails import encode_jpeg, fitted
from vision_app._sources import SourceInfo

_JPEG_QUALITY = 95


def crop_name(id: int) -> str:
    return f"crops/track-{id:04}.jpg"


class Crops(Output):
    def __init__(self, folder: Path, info: SourceInfo) -> None:
        (folder / "crops").mkdir(exist_ok=True)
        self._folder, self._info = folder, info
        self._tracks = PerTrack(lambda: BestViews(1))

    def write(self, result: Result) -> None:
        for found, best in self._tracks.follow(result.frame.time, result.findings):
            best.offer(result.frame, found, (self._info.width, self._info.height))
        self.note(result.findings)

    def note(self, findings: Findings) -> None:
        ended = {track.id: self._tracks.kept.get(track.id) for track in findings.tracks}
        self._tracks.forget_ended(findings)
        for id, best in ended.items():
            if best and best.views:
                crop = best.views[0].crop()
                crop = fitted(crop, max(crop.shape[:2]), self._info.pixel_aspect)
                (self._folder / crop_name(id)).write_bytes(encode_jpeg(crop, _JPEG_QUALITY))
