"""distance.png and report.html: one page that needs no other file."""

from __future__ import annotations

import base64
import json
import logging
import tempfile
from collections.abc import Iterator
from importlib.resources import files
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

import cv2
import numpy as np

from vision_app import __version__
from vision_app._analysis.events import Event, region_names
from vision_app._choices import format_time
from vision_app._detection import State
from vision_app._files import atomic_write
from vision_app._pictures import Image
from vision_app._results.clips import clip_name
from vision_app._results.heat import HeatMap
from vision_app._results.output import Step
from vision_app._results.summary import Summary
from vision_app._results.tint import TINT
from vision_app._results.trace import Trace
from vision_app._settings import Settings

if TYPE_CHECKING:
    from vision_app._analysis.pipeline import Result
    from vision_app._sources import SourceInfo

_THUMBNAIL_SIDE, _HEAT_MAP_SIDE = 384, 960  # the longer side, in pixels
_JPEG_QUALITY = 80


class Report:
    """Gathers what the page shows. Events wait on disk, so any number of them fits."""

    def __init__(self, folder: Path, info: SourceInfo) -> None:
        self._folder, self._name = folder, info.name
        self._trace = Trace()
        self._heat = HeatMap(info.width, info.height)
        self._events = tempfile.TemporaryFile("w+", encoding="ascii", dir=folder)  # noqa: SIM115
        self._peak: Result | None = None
        self._latest: Result | None = None

    def write(self, step: Step) -> None:
        result = self._latest = step.result
        found = result.detection
        # The jump to a newly started subspace is no step, and would dwarf those that are.
        distance = 0.0 if found.state is State.STARTING else found.distance
        self._trace.add(result.frame.time, distance, found.foreground)
        self._heat.add(found)
        if step.finished:
            self._keep(step.finished)
        if step.candidate and step.candidate.peak_time == result.frame.time:
            self._peak = result

    def close(self, last_event: Event | None) -> None:
        if last_event:
            self._keep(last_event)

    def discard(self) -> None:
        self._events.close()

    def publish(self, summary: Summary, settings: Settings, background: Image | None) -> None:
        """Write both files. Without a learned background, the last frame stands in."""
        # Matplotlib copes with a home that it cannot write to, but complains as it is imported.
        logging.getLogger("matplotlib").setLevel(logging.ERROR)
        from jinja2 import Environment, StrictUndefined

        from vision_app._results.plot import draw_plot

        if self._latest is None:
            return
        png, svg = draw_plot(self._trace, (event for event, _ in self._kept()))
        with atomic_write(self._folder / "distance.png") as file:
            file.write(png)

        scene = self._latest.frame.bgr() if background is None else background
        environment = Environment(autoescape=True, trim_blocks=True, undefined=StrictUndefined)
        environment.filters.update(time=format_time, clip_name=clip_name, percent=_percent)
        template = files(__package__).joinpath("report.html").read_text(encoding="utf-8")
        page = environment.from_string(template).generate(
            name=self._name,
            summary=summary,
            settings=settings,
            listed_settings=_listed(settings),
            first_time=self._trace.column("start")[0],
            plot=svg,
            frames_per_point=self._trace.frames_per_bin,
            heat_map=_jpeg(self._heat.over(_fitted(scene, _HEAT_MAP_SIDE), settings)),
            hottest=self._heat.hottest,
            events=self._kept(),
            version=__version__,
        )
        with atomic_write(self._folder / "report.html") as file:
            file.writelines(part.encode(errors="replace") for part in page)

    def _keep(self, event: Event) -> None:
        assert self._peak is not None  # every event has had a peak
        thumbnail = _jpeg(_thumbnail(self._peak))
        self._events.write(json.dumps([event, thumbnail], default=int) + "\n")

    def _kept(self) -> Iterator[tuple[Event, str]]:
        self._events.seek(0)
        for line in self._events:
            values, thumbnail = json.loads(line)
            yield Event(*values), thumbnail


def _listed(settings: Settings) -> Iterator[tuple[str | None, str]]:
    """Each setting's title and value, as a person would write them."""
    for name, field in Settings.model_fields.items():
        value = getattr(settings, name)
        extra: Any = field.json_schema_extra
        if isinstance(value, tuple):
            text = ", ".join(region_names(value)) or "none"
        elif isinstance(value, bool):
            text = "yes" if value else "no"
        else:
            text = np.format_float_positional(value, trim="-") if type(value) is float else value
        yield field.title, f"{text} {extra['unit']}".strip()


def _thumbnail(result: Result) -> Image:
    """Boxed but not tinted, so that one can see who or what it is."""
    # A full-size BGR for each event would leave holes in the heap, and memory would creep up.
    side = max(result.detection.mask.shape)
    picture = _fitted(result.frame.small_bgr(side // _THUMBNAIL_SIDE), _THUMBNAIL_SIDE)
    scale = _THUMBNAIL_SIDE / side
    for box in result.detection.objects:
        area = [round(value * scale) for value in (box.x, box.y, box.width, box.height)]
        cv2.rectangle(picture, area, TINT[::-1], 2)
    return picture


def _fitted(image: Image, side: int) -> Image:
    scale = side / max(image.shape[:2])
    size = [max(round(length * scale), 1) for length in image.shape[1::-1]]
    method = cv2.INTER_AREA if scale < 1 else cv2.INTER_CUBIC
    return cast(Image, cv2.resize(image, size, interpolation=method))


def _jpeg(image: Image) -> str:
    data = cv2.imencode(".jpg", image, (cv2.IMWRITE_JPEG_QUALITY, _JPEG_QUALITY))[1]
    return f"data:image/jpeg;base64,{base64.b64encode(data.tobytes()).decode()}"


def _percent(share: float) -> str:
    return f"{share:.0%}" if share >= 0.1 else f"{share * 100:.2g}%"
