"""What the user opened: a source, or a results folder and whatever video goes with it."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path, PureWindowsPath
from threading import Event

from vision_app._analysis.corrections import Corrections
from vision_app._choices import Selection
from vision_app._errors import SourceError
from vision_app._fingerprint import fingerprint
from vision_app._gui.review.saved_video import SavedVideo, pieces_of
from vision_app._results import Results
from vision_app._results.summary import SUMMARY
from vision_app._results.tables.corrections import CORRECTIONS, read_corrections
from vision_app._running.job import open_selected
from vision_app._sources import Source, SourceInfo, is_address, safe_name

_SIGNS_OF_RESULTS = ".vision-app.json", "events.csv", "report.html", "mask.mkv", "overlay.mp4"
_FOLDERS_UP = 3  # above a results folder, in which its source is looked for


@dataclass(frozen=True, eq=False)
class Footage:
    info: SourceInfo
    selection: Selection  # how it is opened
    reader: Callable[[Event], Source]  # opens it again; each thread reads a source of its own
    path: Path | None = None  # of the file or image folder, if there is one to scan
    video_path: Path | None = None  # the same, if it is a video
    identity: str = ""  # changes with the frames or their times
    results: Results | None = None
    is_tinted: bool = False  # it is an overlay, in place of the source
    corrections: Corrections = ()  # those that came with the results


def open_footage(spec: str, selection: Selection, cancel: Event) -> tuple[Footage, Source]:
    """The source is open, and the caller's to close."""
    if folder := results_folder(spec):
        results, corrections = Results.open(folder), read_corrections(folder)
        footage, source = _open_results(results, cancel)
        identity = footage.identity + (fingerprint(folder / CORRECTIONS) or "")
        return replace(footage, identity=identity, corrections=corrections), source
    return _open_source(spec, selection, cancel)


def results_folder(spec: str) -> Path | None:
    """The results folder that `spec` is, or whose summary or report it is."""
    with suppress(OSError, ValueError):
        path = Path(spec)
        if path.name in (SUMMARY, "report.html") and path.is_file():
            return path.parent
        is_marked = (path / _SIGNS_OF_RESULTS[0]).is_file()
        is_summed_up = (path / SUMMARY).is_file()
        if is_marked or (is_summed_up and any((path / n).exists() for n in _SIGNS_OF_RESULTS)):
            return path if spec else None
    return None


def video_name(results: Results) -> str:
    label = results.summary.source
    return label if is_address(label) else PureWindowsPath(label).name or label  # either slash


def _open_source(
    spec: str, selection: Selection, cancel: Event, results: Results | None = None
) -> tuple[Footage, Source]:
    def reader(cancel: Event) -> Source:
        return open_selected(spec, selection, cancel, sound=True)  # a recording may want it

    source = reader(cancel)
    if not source.info.seekable:
        return Footage(source.info, selection, reader), source
    path = Path(spec).absolute()
    identity = f"{fingerprint(path)} {source.info.rate}"
    return Footage(
        source.info, selection, reader, path, source.video_path, identity, results
    ), source


def _open_results(results: Results, cancel: Event) -> tuple[Footage, Source]:
    summary = results.summary
    selection = Selection(fps=summary.origin.get("fps"))
    first = summary.origin.get("start", 0.0)
    duration = max([first + summary.duration, *(event.end for event in results.events)])
    for path in _likely_sources(results):
        with suppress(SourceError):
            footage, source = _open_source(str(path), selection, cancel, results)
            if _is_source_of(results, path, source.info):
                return footage, source
            source.close()
    name = video_name(results)
    info = SourceInfo(
        safe_name(Path(name).stem), name, summary.width, summary.height, summary.frame_rate,
        duration=duration, seekable=True,
    )  # fmt: skip
    pieces, is_tinted = pieces_of(results, duration)
    reader = partial(SavedVideo, pieces, info)
    return Footage(info, selection, reader, results=results, is_tinted=is_tinted), reader(cancel)


def _likely_sources(results: Results) -> Iterator[Path]:
    """The summary has the path as it was typed, which may be relative to an unknown folder."""
    if not results.summary.origin.get("source"):  # it was live
        return
    label, above = results.summary.source, results.folder.absolute().parents[:_FOLDERS_UP]
    places = [
        Path(label),
        *(each / name for each in above for name in (label, video_name(results))),
    ]
    for path in dict.fromkeys(places):
        with suppress(OSError, ValueError):
            if (path.is_file() or path.is_dir()) and not results_folder(str(path)):
                yield path


def _is_source_of(results: Results, path: Path, info: SourceInfo) -> bool:
    """A copy has another fingerprint, so the same size, rate and length also count as a match."""
    summary = results.summary
    if fingerprint(path) == summary.origin["source"]:
        return True
    end = summary.origin.get("start", 0.0) + summary.duration
    is_whole = summary.complete and summary.origin.get("end") is None
    spare = (info.duration or end) - end
    is_as_long = spare > -2 / info.rate and (spare < 2 / info.rate or not is_whole)
    shape = summary.width, summary.height, summary.frame_rate
    return is_as_long and (info.width, info.height, info.rate) == shape
