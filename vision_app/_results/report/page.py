"""distance.png and report.html."""

from __future__ import annotations

import base64
import logging
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from vision_app._analysis.records import Change, Crossing, Event, Findings, TrackSummary, Unsure
from vision_app._analysis.regions import names_of
from vision_app._choices import is_shown
from vision_app._detection import Pose, State
from vision_app._files import atomic_write
from vision_app._pictures import Image
from vision_app._pipeline.result import Result
from vision_app._results.crops import crop_name
from vision_app._results.output import Output
from vision_app._results.report.counts import Counts, Speeds, split_clock
from vision_app._results.report.heat import HeatMap
from vision_app._results.report.paths import PathMap
from vision_app._results.report.templating import write_page
from vision_app._results.report.thumbnails import encode_jpeg, fitted, thumbnail_name
from vision_app._results.report.trace import Trace
from vision_app._results.spool import Spool
from vision_app._results.summary import Summary
from vision_app._results.videos.clips import clip_name
from vision_app._results.videos.reel import plays_in_browser
from vision_app._settings import Settings

if TYPE_CHECKING:
    from vision_app._sources import Frame, SourceInfo

_MAP_SIDE = 960  # the longer side, in pixels
_EMBEDDED_THUMBNAILS = 48  # later ones are files, which the browser loads as they come into view
_MOST_EVENTS, _MOST_OBJECTS, _MOST_CHANGES = 5000, 300, 200  # that the page lists


class Report(Output):
    """Gathers what the page shows, in a fixed amount of memory."""

    def __init__(
        self, folder: Path, info: SourceInfo, settings: Settings, only: tuple[str, ...]
    ) -> None:
        self._only = only
        self._kinds: Counter[str] = Counter()
        self._speeds = Speeds()
        self._folder, self._name, self._settings = folder, info.name, settings
        self._pixel_aspect = info.pixel_aspect
        self._trace = Trace()
        self._heat = HeatMap(info.width, info.height)
        self._paths = PathMap(info.width, info.height, _MAP_SIDE)
        self._events: Spool[Event] = Spool(folder)
        self._tracks: Spool[TrackSummary] = Spool(folder)
        self._unsure: list[Unsure] = []
        self._crossings: Spool[Crossing] = Spool(folder)
        self._changes: Spool[Change] = Spool(folder)
        self._first: Frame | None = None
        self._latest: Frame | None = None
        self._pose = Pose()  # of the latest frame

    def write(self, result: Result) -> None:
        self._latest, self._settings, found = result.frame, result.settings, result.detection
        # Plot only ordinary updates: not the model's start, nor a jump, which is drawn as a change.
        is_jump = found.change and found.change.ago and found.change.distance == found.distance
        distance = 0.0 if found.state is State.STARTING or is_jump else found.distance
        self._trace.add(self._latest.time, distance, found.foreground)
        self._heat.add(found)
        self._first, self._pose = self._first or result.frame, found.pose
        self.note(result.findings, found.pose)

    def note(self, findings: Findings, pose: Pose | None = None) -> None:
        self._paths.add(findings, pose)
        self._events.extend(findings.events)
        self._tracks.extend(findings.tracks)
        for track in findings.tracks:
            self._kinds[track.label] += 1
            self._speeds.add(track.speed_m_s)
        self._unsure += findings.unsure[: _MOST_CHANGES - len(self._unsure)]
        self._crossings.extend(findings.crossings)
        self._changes.extend(findings.changes)

    def publish(self, summary: Summary, background: Image | None, reel: dict[int, float]) -> None:
        """Write both files. Without a learned background, the last frame stands in.

        `reel` tells when each event begins in reel.mp4.
        """
        with _quiet_matplotlib():
            from vision_app._results.report.plot import draw_plot

        if self._latest is None:
            return
        png, svg = draw_plot(self._trace, self._events, self._changes)
        with atomic_write(self._folder / "distance.png") as file:
            file.write(png)

        settings, (midnight, zero) = self._settings, split_clock(summary.clock_at(0.0))
        counts = Counts(zero + summary.start, zero + self._latest.time, midnight)
        for crossing in self._crossings:
            counts.add(crossing, zero + crossing.time)
        if self._first and self._pose.homography != self._heat.view.homography:
            background = self._first.bgr()  # the maps have its view, and the model another
        scene = fitted(self._latest.bgr() if background is None else background, _MAP_SIDE)
        write_page(
            self._folder / "report.html",
            "report.html",
            name=self._name,
            summary=summary,
            settings=settings,
            listed_settings=_listed(settings),
            plot=svg,
            frames_per_point=self._trace.frames_per_bin,
            counts=counts,
            kinds=self._kinds,
            unsure=sorted(self._unsure),
            speeds=self._speeds,
            objects=self._objects(),
            has_reel=bool(reel),
            heat_map=self._as_map(self._heat.over(scene, settings)),
            hottest=self._heat.hottest,
            path_map=self._as_map(self._paths.over(scene, settings)),
            changes=list(islice(self._changes, _MOST_CHANGES)),
            events=self._cards(summary, reel),
            most_events=_MOST_EVENTS,
        )

    def _as_map(self, picture: Image) -> str:
        return _embedded(encode_jpeg(fitted(picture, _MAP_SIDE, self._pixel_aspect)))

    def _cards(self, summary: Summary, reel: dict[int, float]) -> Iterator[tuple[Event, str, str]]:
        """Each event that is shown, with the addresses of its picture and of its video."""
        excerpt = next(self._folder.glob("excerpts/event-*"), None)
        excerpts_play = excerpt and plays_in_browser(excerpt)
        shown = (event for event in self._events if is_shown(event.label, self._only))
        for place, event in enumerate(islice(shown, _MOST_EVENTS)):
            picture, video = thumbnail_name(event), ""
            if place < _EMBEDDED_THUMBNAILS:
                picture = _embedded((self._folder / picture).read_bytes())
            if "clips" in summary.files:
                video = f"clips/{clip_name(event)}"
            elif excerpt and excerpts_play:
                video = f"excerpts/{clip_name(event, excerpt.suffix)}"
            elif event.number in reel:
                video = f"reel.mp4#t={reel[event.number]:.2f}"
            elif "overlay.mp4" in summary.files:
                start = max(event.start - summary.start - self._settings.event_before, 0)
                video = f"overlay.mp4#t={start:.2f}"
            yield event, picture, video

    def _objects(self) -> list[tuple[TrackSummary, str]]:
        """The first tracks that are shown, each with the address of its crop, if it has one."""
        shown = (track for track in self._tracks if is_shown(track.label, self._only))
        named = ((track, crop_name(track.id)) for track in sorted(islice(shown, _MOST_OBJECTS)))
        return [(track, name if (self._folder / name).exists() else "") for track, name in named]


@contextmanager
def _quiet_matplotlib() -> Iterator[None]:
    """Matplotlib logs a warning on import if the home folder is read-only, but works."""
    logger = logging.getLogger("matplotlib")
    level = logger.level
    logger.setLevel(logging.ERROR)
    try:
        yield
    finally:
        logger.setLevel(level)


def _listed(settings: Settings) -> Iterator[tuple[str | None, str]]:
    """Each setting's title and value, as a person would write them."""
    for name, field in Settings.model_fields.items():
        value = getattr(settings, name)
        extra: Any = field.json_schema_extra
        if isinstance(value, tuple):
            text = ", ".join(names_of(value)) or "none"
        elif isinstance(value, bool):
            text = "yes" if value else "no"
        else:
            text = np.format_float_positional(value, trim="-") if type(value) is float else value
            text = "none" if text == "" else text
        yield field.title, f"{text} {extra['unit']}".strip()


def _embedded(jpeg: bytes) -> str:
    return f"data:image/jpeg;base64,{base64.b64encode(jpeg).decode()}"
