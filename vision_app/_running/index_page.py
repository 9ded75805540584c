"""index.html: a batch at a glance, with the sources in which nothing happened set apart."""

import base64
import hashlib
from collections.abc import Sequence
from importlib.resources import files
from pathlib import Path
from typing import NamedTuple

from vision_app._files import remove_drafts
from vision_app._results import Summary
from vision_app._results.report.templating import write_page
from vision_app._running.outcome import Status
from vision_app._running.overview import Overview

INDEX_PAGE = "index.html"

_OUR_MARK = b'<meta name="generator" content="vision-app">'


class Entry(NamedTuple):
    source: str
    folder: str
    status: Status
    summary: Summary | None
    error: str


def write_index_page(folder: Path, entries: Sequence[Entry], overview: Overview) -> None:
    """A page of that name which is not ours is left alone."""
    path = folder / INDEX_PAGE
    if path.exists() and not _is_ours(path):
        return
    groups: dict[str, list[Entry]] = {"active": [], "unsure": [], "empty": [], "failed": []}
    for entry in entries:
        summary = entry.summary
        is_empty = summary and summary.complete and not summary.events
        group = "active" if summary and summary.events else "empty" if is_empty else "failed"
        groups["unsure" if is_empty and summary and summary.unsure else group].append(entry)
    script = files("vision_app._results.report").joinpath("templates/sorting.js").read_text("utf-8")
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    remove_drafts(path)
    name = folder.absolute().name
    places = {entry.summary.folder: entry.folder for entry in entries if entry.summary}
    write_page(
        path, "index.html", name=name, script=script, script_digest=digest, overview=overview,
        places=places, output=path, **groups,
    )  # fmt: skip


def _is_ours(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return _OUR_MARK in file.read(200)
