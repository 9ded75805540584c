"""Turns globs and folders into the sources that they hold."""

import glob
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path

from vision_app._sources.specs import IMAGE_SUFFIXES, VIDEO_SUFFIXES, is_live

# Recorders leave a thumbnail or two beside each video. More images than that are footage.
_THUMBNAILS_PER_VIDEO = 3
_SYSTEM_FOLDERS = {"@eaDir", "__MACOSX", "$RECYCLE.BIN", "System Volume Information"}

_Ignore = Callable[[Path], bool]


def expand(specs: Sequence[str | Path], *, ignore: _Ignore = lambda path: False) -> list[str]:
    """Each source once, in the order given; within a folder or glob, in natural order.

    Paths to `ignore` are left out, even from `specs`, which a shell's glob may have filled.
    What matches nothing is passed on as it is, so that opening it says what is wrong.
    """
    sources: dict[str, str] = {}
    for spec in map(str, specs):
        if is_live(spec):
            sources.setdefault(spec, spec)
            continue
        found = list(_gather(spec, ignore))
        for path in found if found or ignore(Path(spec)) else [spec]:
            sources.setdefault(os.path.realpath(path), path)
    return list(sources.values()) or [str(spec) for spec in specs]


def images_in(folder: Path) -> list[Path]:
    """A folder's frames in natural order, without hidden files and strays."""
    with os.scandir(folder) as entries:
        names = [entry.name for entry in entries if not entry.is_dir()]
    images = _with_suffix(names, IMAGE_SUFFIXES)
    numbered = [name for name in images if any(map(str.isdigit, Path(name).stem))]
    frames = numbered if 2 * len(numbered) > len(images) else images
    return [folder / name for name in _in_natural_order(frames)]


def _gather(spec: str, ignore: _Ignore) -> Iterator[str]:
    if os.path.isdir(spec):  # noqa: PTH112 (Path.is_dir raises on some bad names)
        yield from _search(spec, ignore)
    elif not os.path.lexists(spec):
        matches = glob.glob(os.path.expanduser(spec), recursive=True)  # noqa: PTH111, PTH207
        for match in _in_natural_order(matches):
            if ignore(Path(match)):
                continue
            if os.path.isdir(match):  # noqa: PTH112
                yield from _search(match, ignore)
            elif _could_be_meant(match, spec):
                yield match


def _could_be_meant(match: str, pattern: str) -> bool:
    """`night/*` means the videos there, while `night/*.bin` means just what it says."""
    suffix = Path(match).suffix
    return suffix.lower() in VIDEO_SUFFIXES or bool(suffix and pattern.endswith(suffix))


def _search(top: str, ignore: _Ignore) -> list[str]:
    """The videos at any depth below `top`. Subfolders of images count if there are no videos."""
    videos: list[str] = []
    sequences: list[str] = []
    unreadable: list[OSError] = []
    for folder, subfolders, names in os.walk(top, onerror=unreadable.append):
        subfolders[:] = [
            name
            for name in subfolders
            if not name.startswith(".")
            and name not in _SYSTEM_FOLDERS
            and not ignore(Path(folder, name))
        ]
        names = [name for name in names if not ignore(Path(folder, name))]
        here = _with_suffix(names, VIDEO_SUFFIXES)
        videos += [str(Path(folder, name)) for name in here]
        if len(_with_suffix(names, IMAGE_SUFFIXES)) > max(1, _THUMBNAILS_PER_VIDEO * len(here)):
            sequences.append(folder)
    if videos or top in sequences:
        sequences = [folder for folder in sequences if folder == top]
    refused = [error.filename for error in unreadable if Path(error.filename).name != "lost+found"]
    return _in_natural_order(videos + sequences + refused)


def _with_suffix(names: Iterable[str], suffixes: frozenset[str]) -> list[str]:
    return [
        name for name in names if not name.startswith(".") and Path(name).suffix.lower() in suffixes
    ]


def _in_natural_order(paths: Iterable[str]) -> list[str]:
    from natsort import natsorted, ns

    # Sorted twice, so that names which differ only in case or padding have a fixed order too.
    return natsorted(sorted(paths), alg=ns.PATH | ns.IGNORECASE)
