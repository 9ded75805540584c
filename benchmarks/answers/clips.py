"""Real clips with known answers, as they are and altered.

They are listed in a JSON file. Each has a `file` and a `group`, and may have a `name`, `settings`,
a `span` in seconds, and `forms` made of the words mirrored, backwards, half and twice. Its answers
are `events`, `slack`, `counts` and `tracks`, as in `Case`, and `truth`, a MOTChallenge file.
"""

import hashlib
import json
from collections.abc import Iterator
from itertools import takewhile
from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np

from fitting.tracks.recordings import Held, Recording, kept, record
from vision_app._settings import Line, Settings
from vision_app._sources import open_source

_MIRRORED = {"left": "right", "right": "left"}
_BACKWARDS = _MIRRORED | {"up": "down", "down": "up"}
_NO_TRUTH = np.zeros((0, 7))


class Case(NamedTuple):
    name: str
    group: str
    recording: Recording
    settings: Settings
    events: list[list[float]] | int | None = None  # their starts and ends, or only their number
    slack: float = 0.75  # seconds by which those may be missed
    counts: dict[str, int] | None = None  # at the line, by direction
    tracks: int | None = None


def real_cases(listing: Path, store: Path, chosen: str) -> Iterator[Case]:
    """Those whose names hold one of the chosen words, or all."""
    for entry in json.loads(listing.read_text("utf-8")):
        for form in ["", *entry.get("forms", [])]:
            name = f"{entry.get('name', Path(entry['file']).stem)} {form}".strip()
            if not chosen or any(word in name for word in chosen.split(",")):
                yield _case(name, entry, form.split(), listing.parent, store)


def _case(name: str, entry: dict, form: list[str], folder: Path, store: Path) -> Case:
    settings, counts = Settings(**entry.get("settings", {})), entry.get("counts")
    key = hashlib.sha256(
        repr((entry["file"], entry.get("span"), form, entry.get("settings"))).encode()
    )
    recording = kept(
        store / f"{key.hexdigest()[:16]}.pickle", lambda: _record(entry, form, folder, settings)
    )
    if counts and "mirrored" in form:
        counts = {_MIRRORED.get(way, way): count for way, count in counts.items()}
        lines = [Line(points=[(1 - x, y) for x, y in line.points]) for line in settings.line]
        settings = settings.replace(line=lines)
    if counts and "backwards" in form:
        counts = {_BACKWARDS[way]: count for way, count in counts.items()}
    if counts and "twice" in form:
        counts = {way: 2 * count for way, count in counts.items()}
    answers = entry.get("events"), entry.get("slack", 0.75), counts, entry.get("tracks")
    return Case(name, entry["group"], recording, settings, *answers)


def _record(entry: dict, form: list[str], folder: Path, settings: Settings) -> Recording:
    truth = _read_truth(folder / entry["truth"]) if "truth" in entry else _NO_TRUTH
    start, end = entry.get("span", (0, np.inf))
    with open_source(folder / entry["file"]) as source:
        if not form:
            return record(entry["file"], source, truth, settings, start, end)
        frames = takewhile(lambda frame: frame.time < end, source.frames(start))
        times, pictures = zip(*((f.time, _altered(f.bgr(), form)) for f in frames), strict=True)
        if "mirrored" in form:
            truth[:, 2] = source.info.width - truth[:, 2] - truth[:, 4]
    if "half" in form:
        truth[:, 2:6] /= 2
    if "backwards" in form:
        pictures, truth[:, 0] = pictures[::-1], len(pictures) - 1 - truth[:, 0]
    return record(entry["file"], Held(pictures, times), truth, settings)


def _altered(picture: np.ndarray, form: list[str]) -> np.ndarray:
    if "half" in form:
        picture = cv2.resize(picture, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA)
    if "mirrored" in form:
        picture = cv2.flip(picture, 1)
    return np.hstack([picture, picture]) if "twice" in form else picture


def _read_truth(path: Path) -> np.ndarray:
    """MOTChallenge counts frames and pixels from 1, and scores no row that has 0 in column 7."""
    rows = np.loadtxt(path, delimiter=",", ndmin=2)
    return rows[rows[:, 6] != 0, :7] - (1, 0, 1, 1, 0, 0, 0)
