"""A clip for each event, cut from the encoded overlay without encoding anything again."""

from collections import deque
from dataclasses import dataclass
from pathlib import Path

from vision_app._analysis.records import Event, Findings
from vision_app._results.videos.muxing import TICKS, Encoded, VideoFile, VideoShape


def clip_name(event: Event, suffix: str = ".mp4") -> str:
    return f"event-{event.number:04}{suffix}"


@dataclass
class _Clip:
    path: Path
    first: int  # ticks, with padding
    last: int  # grows while the event lasts
    growing: bool = True
    file: VideoFile | None = None
    written: int = -1  # tick of the newest picture in the file


class Clips:
    """Keeps just those encoded pictures that a clip may yet need. Clips may overlap."""

    def __init__(self, folder: Path, shape: VideoShape, before: float, after: float) -> None:
        folder.mkdir(exist_ok=True)
        self._folder, self._shape = folder, shape
        self._before, self._after = before, after
        self._groups: deque[list[Encoded]] = deque()  # each starts with a key frame
        self._open: dict[int, _Clip] = {}
        self._next_start = 0  # no clip that is still to be opened starts before this tick

    def follow(self, findings: Findings) -> None:
        """Open, extend and end clips. `add` gets the same frame later, by the encoder's delay."""
        for event in findings.events:
            self._extend(event).growing = False
        current = findings.current
        for number, clip in list(self._open.items()):
            if clip.growing and not (current and current.number == number):  # it was withdrawn
                del self._open[number]
                if clip.file:
                    clip.file.close()
                    clip.path.unlink()
        if current:
            self._extend(current)
        self._next_start = round((findings.settled - self._before) * TICKS)

    def add(self, picture: Encoded) -> None:
        if picture.is_key:
            self._groups.append([])
        self._groups[-1].append(picture)
        for number, clip in list(self._open.items()):
            self._catch_up(clip)
            if clip.file and not clip.growing and picture.tick >= clip.last:
                del self._open[number]
                clip.file.close()
        needed = [max(clip.first, clip.written) for clip in self._open.values()]
        oldest = min([self._next_start, *needed])
        while len(self._groups) > 1 and self._groups[1][0].tick <= oldest:
            self._groups.popleft()

    def close(self) -> None:
        while self._open:
            _, clip = self._open.popitem()
            if clip.file:
                clip.file.close()

    def _extend(self, event: Event) -> _Clip:
        first = round((event.start - self._before) * TICKS)
        new = _Clip(self._folder / clip_name(event), first, first)
        clip = self._open.setdefault(event.number, new)
        clip.first = clip.first if clip.file else first
        clip.last = round((event.end + self._after) * TICKS)
        return clip

    def _catch_up(self, clip: _Clip) -> None:
        if clip.written >= clip.last:
            return
        for group in self._groups:
            if group[-1].tick < max(clip.first, clip.written + 1):
                continue
            if clip.file is None:
                origin = next(picture.tick for picture in group if picture.tick >= clip.first)
                clip.file = VideoFile(clip.path, "h264", self._shape, origin)
            for picture in group:
                if picture.tick > clip.last:
                    return
                if picture.tick > clip.written:
                    clip.file.add(picture)
                    clip.written = picture.tick
