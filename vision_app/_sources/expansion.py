"""Turns globs and folders into the sources that they hold."""

import glob
import os
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from vision_app._sources.specs import IMAGE_SUFFIXES, VIDEO_SUFFIXES, is_live, is_tiff, source_label

# Footage that a search does not take, but warns of.
_OTHER_FOOTAGE = frozenset({
    ".apng", ".arw", ".avif", ".braw", ".cine", ".cr2", ".cr3", ".csq", ".czi", ".divx", ".dng",
    ".dpx", ".exr", ".fits", ".gif", ".heic", ".heif", ".insv", ".jfif", ".jxl", ".lif", ".lsm",
    ".mj2", ".mod", ".nd2", ".nef", ".orf", ".qt", ".r3d", ".raf", ".raw", ".rm", ".rmvb", ".rw2",
    ".seq", ".ser", ".tga", ".tod", ".yuv",
})  # fmt: skip
_FOOTAGE = VIDEO_SUFFIXES | IMAGE_SUFFIXES | _OTHER_FOOTAGE
_MOST_NAMED = 5  # files of one folder, in such a warning
_SYSTEM_FOLDERS = {"@eaDir", "__MACOSX", "$RECYCLE.BIN", "System Volume Information"}

_Ignore = Callable[[Path], bool]


def expand(
    specs: Sequence[str | Path],
    *,
    ignore: _Ignore = lambda path: False,
    warn: Callable[[str], None] = lambda line: None,
) -> list[str]:
    """Each source once, in the order given; within a folder or glob, in natural order.

    Paths to `ignore` are left out, even from `specs`, which a shell's glob may have filled.
    What matches nothing is passed on as it is, so that opening it says what is wrong.
    `warn` gets a line for each folder in which something that could be footage was passed over.
    """
    sources: dict[str, str] = {}
    seen: list[Path] = []
    for spec in map(str, specs):
        if is_live(spec):
            sources.setdefault(spec, spec)
            continue
        found = list(_gather(spec, ignore, seen))
        for path in found if found or ignore(Path(spec)) else [spec]:
            sources.setdefault(os.path.realpath(path), path)
    for line in _passed_over(seen, sources):
        warn(line)
    return list(sources.values()) or [str(spec) for spec in specs]


def images_in(folder: Path) -> list[Path]:
    """A folder's frames in natural order, without hidden files or the few that lack a number."""
    with os.scandir(folder) as entries:
        names = [entry.name for entry in entries if not entry.is_dir()]
    images = _with_suffix(names, IMAGE_SUFFIXES)
    numbered = [name for name in images if any(map(str.isdigit, Path(name).stem))]
    frames = numbered if 2 * len(numbered) > len(images) else images
    return [folder / name for name in _in_natural_order(frames)]


def is_single_image(path: str | Path) -> bool:
    """Whether this is an image file, and not a stack of pages."""
    if not is_tiff(path):
        return Path(path).suffix.lower() in IMAGE_SUFFIXES
    from vision_app._sources.stills.reading import page_count

    return page_count(Path(path)) == 1


def _gather(spec: str, ignore: _Ignore, seen: list[Path]) -> Iterator[str]:
    """The sources that a folder or a glob holds. Possible footage is added to `seen`."""
    if os.path.isdir(spec):  # noqa: PTH112 (Path.is_dir raises on some bad names)
        yield from _search(spec, ignore, seen)
    elif not os.path.lexists(spec):
        matches = glob.glob(os.path.expanduser(spec), recursive=True)  # noqa: PTH111, PTH207
        for match in _in_natural_order(matches):
            if ignore(Path(match)):
                continue
            if os.path.isdir(match):  # noqa: PTH112
                yield from _search(match, ignore, seen)
            elif _could_be_meant(match, spec):
                yield match
            elif Path(match).suffix.lower() in _FOOTAGE:
                seen.append(Path(match))


def _could_be_meant(match: str, pattern: str) -> bool:
    """`night/*` means the videos there, while `night/*.bin` means just what it says."""
    suffix = Path(match).suffix
    return suffix.lower() in VIDEO_SUFFIXES or bool(suffix and pattern.endswith(suffix))


def _search(top: str, ignore: _Ignore, seen: list[Path]) -> list[str]:
    """The videos, and the folders of images, at any depth below `top`."""
    found: list[str] = []
    unreadable: list[OSError] = []
    for folder, subfolders, names in os.walk(top, onerror=unreadable.append):
        subfolders[:] = [
            name
            for name in subfolders
            if not name.startswith(".")
            and name not in _SYSTEM_FOLDERS
            and not ignore(Path(folder, name))
        ]
        names = [name for name in _with_suffix(names, _FOOTAGE) if not ignore(Path(folder, name))]
        videos = _with_suffix(names, VIDEO_SUFFIXES)
        found += [str(Path(folder, name)) for name in videos]
        if _is_sequence(folder, _with_suffix(names, IMAGE_SUFFIXES), videos):
            found.append(folder)
        links = [name for name in subfolders if Path(folder, name).is_symlink()]  # not followed
        seen += [Path(folder, name) for name in names + links]
    refused = [error.filename for error in unreadable if Path(error.filename).name != "lost+found"]
    return _in_natural_order(found + refused)


def _is_sequence(folder: str, images: list[str], videos: list[str]) -> bool:
    """It takes a stack, or two images that are not thumbnails, which share a video's name."""
    namesakes = {*videos, *(Path(name).stem for name in videos)}
    own = [name for name in images if Path(name).stem not in namesakes]
    return len(own) > 1 or any(not is_single_image(Path(folder, name)) for name in images)


def _passed_over(seen: list[Path], sources: Collection[str]) -> Iterator[str]:
    """A warning for each folder with footage that is not among `sources`, which are real paths."""
    by_folder: dict[Path, set[str]] = {}
    for path in seen:
        by_folder.setdefault(path.parent, set()).add(path.name)
    for folder, names in by_folder.items():
        if os.path.realpath(folder) in sources:
            with suppress(OSError):  # opening it will say why
                names -= {path.name for path in images_in(folder)}
        left = _in_natural_order(n for n in names if os.path.realpath(folder / n) not in sources)
        if left:
            more = f" and {len(left) - _MOST_NAMED} more" if len(left) > _MOST_NAMED else ""
            listing = ", ".join(source_label(str(folder / name)) for name in left[:_MOST_NAMED])
            yield f"passed over {listing}{more}"


def _with_suffix(names: Iterable[str], suffixes: frozenset[str]) -> list[str]:
    return [
        name for name in names if not name.startswith(".") and Path(name).suffix.lower() in suffixes
    ]


def _in_natural_order(paths: Iterable[str]) -> list[str]:
    from natsort import natsorted, ns

    # Sorted twice, so that names which differ only in case or padding have a fixed order too.
    return natsorted(sorted(paths), alg=ns.PATH | ns.IGNORECASE)
