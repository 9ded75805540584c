"""Finds and reads labelled sequences: <category>/<sequence>/{input,groundtruth,temporalROI.txt}."""

import json
import os
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import cast

import cv2
import numpy as np
from natsort import natsorted, ns

from vision_app._errors import SourceError
from vision_app._pictures import Image
from vision_app._sources.expansion import images_in

_FRAMES, _LABELS, _RANGE = "input", "groundtruth", "temporalROI.txt"
_MAX_DEPTH = 3  # CDnet's archive unpacks to dataset/<category>/<sequence>


@dataclass(frozen=True)
class Sequence:
    category: str
    name: str
    frames: tuple[tuple[Path, Path | None], ...]  # each to feed, with its labels if it is scored


def find_sequences(root: Path) -> list[Sequence]:
    """Every sequence in a dataset, a category or a sequence's own folder."""
    try:
        if not root.is_dir():
            raise SourceError(f"{root}: {'is not a folder' if root.exists() else 'no such folder'}")
        sequences = [_load(folder, root) for folder in _sequence_folders(root, _MAX_DEPTH)]
    except OSError as error:
        raise SourceError(f"{error.filename}: cannot be read: {error.strerror}") from None
    if not sequences:
        raise SourceError(
            f"{root}: holds no labelled sequence, which is a folder with "
            f"{_FRAMES}/in000001.jpg and {_LABELS}/gt000001.png"
        )
    return sequences


def read_image(path: Path, *, grey: bool = False) -> Image:
    try:
        content = np.fromfile(path, np.uint8)  # OpenCV cannot open every name on Windows
        image = cv2.imdecode(content, cv2.IMREAD_GRAYSCALE if grey else cv2.IMREAD_COLOR)
    except OSError as error:
        raise SourceError(f"{path}: cannot be read: {error.strerror}") from None
    except cv2.error:
        image = None
    if image is None:
        raise SourceError(f"{path}: is damaged, or is not an image")
    return cast(Image, image)


def _sequence_folders(folder: Path, depth: int) -> Iterator[Path]:
    if (folder / _FRAMES).is_dir() or (folder / _LABELS).is_dir():
        yield folder
    elif depth:
        for child in natsorted(folder.iterdir(), key=str, alg=ns.IGNORECASE):
            if child.is_dir() and not child.name.startswith((".", "__MACOSX")):
                yield from _sequence_folders(child, depth - 1)


def _load(folder: Path, root: Path) -> Sequence:
    frames, labels = _numbered(folder / _FRAMES), _numbered(folder / _LABELS)
    first, last = _scored_range(folder / _RANGE) or (min(frames), max(frames))
    scored = {number for number in frames.keys() & labels.keys() if first <= number <= last}
    if not scored:
        raise SourceError(f"{folder}: no frame from {first} to {last} has labels of its number")
    end = max(scored)  # later frames cannot change a causal score
    fed = [(path, labels[n] if n in scored else None) for n, path in frames.items() if n <= end]
    named = Path(os.path.abspath(folder))  # noqa: PTH100 (resolve would rename a linked folder)
    return Sequence(
        "/".join(folder.relative_to(root).parts[:-1]) or named.parent.name, named.name, tuple(fed)
    )


def _numbered(folder: Path) -> dict[int, Path]:
    """A folder's images by the last number in their names, in that order."""
    if not folder.is_dir():
        raise SourceError(f"{folder.parent}: has no {folder.name} folder")
    images: dict[int, Path] = {}
    for path in images_in(folder):
        for number in map(int, re.findall(r"\d+", path.stem)[-1:]):
            if (twin := images.setdefault(number, path)) != path:
                raise SourceError(f"{folder}: {twin.name} and {path.name} have the same number")
    if not images:
        raise SourceError(f"{folder}: holds no numbered images")
    return dict(sorted(images.items()))


def _scored_range(path: Path) -> tuple[int, int] | None:
    if not path.exists():
        return None
    with path.open("rb") as file:
        content = file.read(1000)
    text = content.decode(json.detect_encoding(content), "replace")
    found = re.fullmatch(r"\s*(\d+)[\s,;]+(\d+)\s*", text)
    if not found or int(found[1]) > int(found[2]):
        raise SourceError(f"{path}: must hold the first and the last scored frame, like 470 1700")
    return int(found[1]), int(found[2])
