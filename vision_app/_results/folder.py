"""A source's results folder: who may write in it, and how a new result replaces an old one.

A hidden manifest lists the files that we wrote; nothing else is ever removed. A finished result
stays untouched while its replacement is written to a subfolder, and is swapped only at the end.
"""

import json
import os
import re
import shutil
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import av
from filelock import FileLock, Timeout

from vision_app._errors import OutputError
from vision_app._files import atomic_write, flush_folder, patiently, remove_drafts
from vision_app._results.summary import SUMMARY, VERSION, read_record, read_summary

FILES = {
    "csv": ("frames.csv", "events.csv", "changes.csv", "unsure.csv"),
    "mask": ("mask.mkv",),
    "masks": ("masks",),
    "overlay": ("overlay.mp4",),
    "report": ("distance.png", "report.html", "thumbnails"),
    "thumbnail": ("thumbnail.jpg",),  # not offered by --save: a report or a batch adds it
    "background": ("background.png",),
    "objects": ("objects.csv",),
    "tracks": ("tracks.csv", "crossings.csv", "zones.csv", "counts.csv", "mot.txt"),
    "clips": ("clips",),
    "excerpts": ("excerpts",),
    "crops": ("crops",),
    "reel": ("reel.mp4",),
    "continuous": ("continuous.json", "continuous.jsonl.gz"),  # --continuous adds these
    "corrections": ("corrections.csv",),  # the window's export adds this
    "model": ("model.npz",),
}
NAMES = frozenset({SUMMARY, *(name for names in FILES.values() for name in names)})
REPLACEMENT = "replacement.partial"
CHECKPOINT, CHECKPOINT_DRAFT = ".vision-app-checkpoint.json", ".vision-app-checkpoint.tmp"

# Subfolders of numbered files. Only files with these names count as ours.
_SERIES = {
    "masks": re.compile(r"\d{6,}\.png"),
    "clips": re.compile(r"event-\d{4,}\.mp4"),
    "excerpts": re.compile(r"event-\d{4,}\.(mp4|m4v|mov|mkv|webm|avi|ts|h264|hevc)"),
    "crops": re.compile(r"track-\d{4,}\.jpg"),
    "thumbnails": re.compile(r"event-\d{4,}\.jpg"),
}
_MANIFEST = ".vision-app.json"
_OUTGOING = "outgoing"  # within the replacement: holds the old result during the swap
_LOCK = ".vision-app.lock"


class Refused(OutputError):
    """The folder holds a result that must stay, or that another run is writing."""


def file_names(save: Iterable[str]) -> tuple[str, ...]:
    """The files and folders that some outputs consist of."""
    wanted = set(save)
    return tuple(name for output, names in FILES.items() if output in wanted for name in names)


@contextmanager
def reporting_failure(folder: Path) -> Iterator[None]:
    """Turn a full disk and the like into a line for the user."""
    try:
        yield
    except PermissionError as error:
        raise OutputError(why_refused(error, folder)) from error
    except (OSError, av.FFmpegError) as error:
        raise OutputError(f"cannot write to {folder}: {error.strerror or error}") from error


def why_refused(error: PermissionError, place: Path) -> str:
    """Windows refuses to replace a file that Excel or a player has open."""
    named = [Path(os.fsdecode(name)) for name in (error.filename2, error.filename) if name]
    if held := next((path for path in named if os.path.isfile(path)), None):  # noqa: PTH113
        return f"cannot replace {held}: it is open in another program, or protected"
    return f"cannot write to {place}: {error.strerror or error}"


@contextmanager
def locked(folder: Path, name: str = _LOCK, timeout: float = 0.0) -> Iterator[None]:
    """Keep other runs out. The system frees the lock of a process that dies."""
    folder.mkdir(parents=True, exist_ok=True)
    lock = FileLock(folder / name, timeout, thread_local=False)
    try:
        lock.acquire()
    except Timeout:
        raise Refused(f"another run is writing to {folder}") from None
    try:
        yield
    finally:
        with suppress(OSError):
            (folder / name).unlink()
        lock.release()


def is_begun(folder: Path) -> bool:
    return bool(_owned(folder))


def must_be_kept(folder: Path) -> bool:
    """Whether the folder holds a finished result, or part of one that cannot be made again."""
    return _is_complete(folder) or is_recording(folder)


def is_recording(folder: Path) -> bool:
    """Whether the folder holds all or part of a result that cannot be made again."""
    live = read_record(folder / _MANIFEST).get("repeatable") is False
    return live and any(contents(folder, _owned(folder)))


def run_of(folder: Path) -> str:
    """The name of the run that wrote here, as it was given to `prepare`."""
    return str(read_record(folder / _MANIFEST).get("run", ""))


def prepare(
    folder: Path, names: tuple[str, ...], *, overwrite: bool, repeatable: bool, run: str = ""
) -> Path:
    """Get a locked folder ready for `names`. Returns it, or the subfolder for a replacement."""
    settle(folder)
    keep = must_be_kept(folder)
    if keep and not overwrite:
        raise Refused(f"{folder} already holds a result; add --overwrite to replace it")
    place = folder / REPLACEMENT if keep else folder
    for each in {folder, place}:
        if foreign := next(contents(each, {*names, SUMMARY} - _owned(each)), None):
            raise OutputError(
                f"{foreign} was not written by vision-app; move it, or choose another folder"
            )
    remove(folder / REPLACEMENT)
    _clear(place)
    place.mkdir(exist_ok=True)
    manifest = {"version": VERSION, "files": [*names, SUMMARY], "repeatable": repeatable}
    manifest |= {"run": run} if run else {}
    with atomic_write(place / _MANIFEST) as file:
        file.write(json.dumps(manifest).encode())
    return place


def clean_up(folder: Path) -> None:
    """Swap in or discard the replacement that a killed run left. A live recording is kept."""
    new = folder / REPLACEMENT
    if new.is_dir():
        with locked(folder):
            settle(folder)
            if not is_recording(new):
                _remove_empty(*(new / series for series in _SERIES))
                remove(new)


def settle(folder: Path) -> None:
    """Swap a complete replacement into a locked folder. If cut off, this can be run again."""
    new = folder / REPLACEMENT
    if not _is_complete(new):
        return
    remove_checkpoint(new)
    if (new / _MANIFEST).exists():
        _move_out(folder, new / _OUTGOING)
        _clear(folder)
        patiently((new / _MANIFEST).replace, folder / _MANIFEST)
    shutil.rmtree(new / _OUTGOING, ignore_errors=True)
    names = _owned(new) - {SUMMARY}
    for series in names & _SERIES.keys():
        (folder / series).mkdir(exist_ok=True)
    for path in [*contents(new, names), new / SUMMARY]:
        patiently(path.replace, folder / path.relative_to(new))
    _remove_empty(*(new / series for series in _SERIES), new)
    flush_folder(folder)


def _move_out(folder: Path, aside: Path) -> None:
    """Move all of a result's files, or none if one of them cannot be moved."""
    names = _owned(folder)
    with ExitStack() as undoing:
        for path in [*contents(folder, names & {SUMMARY}), *contents(folder, names - {SUMMARY})]:
            moved = aside / path.relative_to(folder)
            moved.parent.mkdir(parents=True, exist_ok=True)
            patiently(path.replace, moved)
            undoing.callback(patiently, moved.replace, path)
        undoing.pop_all()


def _is_complete(folder: Path) -> bool:
    return read_record(folder / SUMMARY).get("complete") is True and SUMMARY in _owned(folder)


def _owned(folder: Path) -> frozenset[str]:
    """The names in the folder that we wrote."""
    listed = read_record(folder / _MANIFEST).get("files")
    if not isinstance(listed, list):  # a copy that was made without hidden files
        summary = read_summary(folder)
        listed = [*summary.files, SUMMARY] if summary else []
    return frozenset(name for name in NAMES if name in listed)


def contents(folder: Path, names: Iterable[str]) -> Iterator[Path]:
    """The existing files that go by these names, or belong to these numbered series."""
    for name in sorted(names):
        path = folder / name
        if name in _SERIES and path.is_dir():
            yield from (file for file in path.iterdir() if _SERIES[name].fullmatch(file.name))
        elif path.is_symlink() or path.exists():
            yield path


def _clear(folder: Path) -> None:
    """Remove our results, the summary first, so that what is left never looks finished."""
    names = _owned(folder)
    if SUMMARY in names:
        patiently((folder / SUMMARY).unlink, missing_ok=True)
    remove_checkpoint(folder)
    for path in contents(folder, names):
        patiently(path.unlink)
    for name in (*names, _MANIFEST):
        remove_drafts(folder / name)
    _remove_empty(*(folder / series for series in names & _SERIES.keys()))


def remove(folder: Path) -> None:
    """Remove a result, and its folder if nothing else is in it."""
    if folder.is_dir():
        _clear(folder)
        for name in (_MANIFEST, _LOCK):
            (folder / name).unlink(missing_ok=True)
        _remove_empty(folder)


def remove_checkpoint(folder: Path) -> None:
    for name in (CHECKPOINT, CHECKPOINT_DRAFT):
        patiently((folder / name).unlink, missing_ok=True)


def size_of(folder: Path) -> int:
    """The bytes that `remove` would free."""
    hidden = (_MANIFEST, CHECKPOINT)
    size = 0
    for path in contents(folder, {*_owned(folder), *hidden}):
        with suppress(FileNotFoundError):
            size += path.lstat().st_size
    return size


def _remove_empty(*folders: Path) -> None:
    for folder in folders:
        with suppress(OSError):
            folder.rmdir()
