"""What to watch and where to announce it, from the command line and the camera file."""

import os
import re
import sys
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from vision_app._choices import (
    Grouping,
    Selection,
    parse_kinds,
    parse_rate,
    parse_save,
    parse_size,
    parse_time,
)
from vision_app._errors import SettingsError
from vision_app._files import free_name, name_key
from vision_app._running.job import asks_for_tracks
from vision_app._running.watching.limits import Keep, parse_keep
from vision_app._running.watching.variables import expanded
from vision_app._settings import Settings
from vision_app._settings_file import read_values, settings_in
from vision_app._sources import (
    is_address,
    is_live,
    redact,
    safe_name,
    source_identity,
    source_label,
    source_name,
)
from vision_app._sources.live.addresses import why_unsupported, without_passwords

USUAL_SAVE = frozenset({"csv", "excerpts"})
_MAX_CAMERAS = 1000  # in one file; each takes a thread

Values = Mapping[str, Any]


@dataclass(frozen=True)
class Camera:
    name: str  # of its folder
    source: str = field(repr=False)  # may hold a password
    label: str  # holds none
    settings: Settings
    save: frozenset[str] = USUAL_SAVE
    selection: Selection = Selection()
    written: str = field(default="", repr=False)  # the source, before variables are filled in
    grouping: Grouping = Grouping()


@dataclass(frozen=True)
class Plan:
    cameras: tuple[Camera, ...]
    keep: Keep = Keep()  # noqa: RUF009 (it is immutable)
    mqtt: str | None = field(default=None, repr=False)
    webhook: str | None = field(default=None, repr=False)
    verify_tls: bool = True  # for those two


def _text(value: Any) -> str:
    if not isinstance(value, str) or not value.strip():
        raise SettingsError("must be some text in quotes")
    return value.strip()


def _switch(value: Any) -> bool:
    if not isinstance(value, bool):
        raise SettingsError(f"must be true or false (got {value!r:.60})")
    return value


def _count(value: Any) -> int:
    if type(value) is not int:
        raise SettingsError(f"must be a whole number (got {value!r:.60})")
    return value


def _outputs(value: Any) -> frozenset[str]:
    return parse_save(",".join(map(_text, value)) if isinstance(value, list) else _text(value))


def _name(value: Any) -> str:
    name = _text(value)
    encoding = sys.getfilesystemencoding()
    if name != safe_name(name.encode(encoding, "replace").decode(encoding)):
        raise SettingsError(f"{source_label(name)!r:.60} cannot be the name of a folder")
    return name


_Readers = dict[str, Callable[[Any], Any]]

# Keys other than settings: those of the whole run, those allowed anywhere, those of one camera.
_OF_RUN: _Readers = {"keep": lambda value: parse_keep(str(value)), "mqtt": _text, "webhook": _text}
_OF_ANY: _Readers = {
    "save": _outputs,
    "labels": lambda value: value if isinstance(value, bool) else _text(value),
    "only": lambda value: parse_kinds(value if isinstance(value, list) else _text(value)),
    "interval": lambda value: parse_time(str(value)),
    "every": _count,
    "fps": lambda value: parse_rate(str(value)),
    "camera_size": lambda value: parse_size(_text(value)),
    "verify_tls": _switch,
}
_OF_ONE: _Readers = {"name": _name, "source": _text}
_SELECTING = _OF_ANY.keys() - {"save", "labels", "only", "interval"}


def make_plan(sources: Sequence[str], flags: Values, config: Path | None = None) -> Plan:
    """`flags` override a camera's own values, which override those at the top of the file."""
    shared: Values = {}
    cameras = []
    if config is not None:
        with _within(str(config)):
            values = read_values(config)
            tables = _camera_tables(values.pop("camera", []))
            shared = _read(values, _OF_RUN | _OF_ANY, "in a [[camera]]")
            for number, table in enumerate(tables, 1):
                with _within(f"camera {number}"):
                    own = _read(table, _OF_ANY | _OF_ONE, "above the first [[camera]]")
                    cameras.append(_camera({**shared, **own, **flags}))
    run = {**shared, **flags}
    cameras += [_camera(run | {"source": source}) for source in sources]
    if not cameras:
        raise SettingsError("name a camera, or give --config a file with a [[camera]] in it")
    receivers = {key: expanded(run[key]) for key in ("mqtt", "webhook") if key in run}
    keep, verify_tls = run.get("keep", Keep()), run.get("verify_tls", True)
    return Plan(_named(cameras, flags.get("output")), keep, verify_tls=verify_tls, **receivers)


def may_appear(source: str) -> bool:
    """Whether a missing source is worth waiting for: an unplugged device is, a file is not."""
    return is_live(source) or source.startswith("/dev/")


@contextmanager
def _within(place: str) -> Iterator[None]:
    try:
        yield
    except SettingsError as error:
        raise SettingsError(f"{place}: {error}") from None


def _camera_tables(tables: Any) -> list[Values]:
    if not isinstance(tables, list) or not all(isinstance(table, dict) for table in tables):
        raise SettingsError("start each camera with [[camera]], in double brackets")
    if len(tables) > _MAX_CAMERAS:
        raise SettingsError(f"is above the limit of {_MAX_CAMERAS:,} cameras")
    return tables


def _read(table: Values, readers: _Readers, elsewhere: str) -> Values:
    values = {}
    for key, value in table.items():
        if key in readers:
            with _within(key):
                values[key] = readers[key](value)
        elif key in _OF_RUN or key in _OF_ONE:
            raise SettingsError(f"{key} belongs {elsewhere}")
    others = {key: value for key, value in table.items() if key not in readers}
    settings = settings_in(others, besides=[*readers, "camera"])
    return values | {key: getattr(settings, key) for key in others}


def _camera(values: Values) -> Camera:
    """Its name is empty unless one was given."""
    if "source" not in values:
        raise SettingsError('it has no source; add one, like source = "rtsp://…"')
    source, label = expanded(values["source"]), source_label(values["source"])
    if is_address(source) and (cause := why_unsupported(source)):
        raise SettingsError(f"{label}: {cause}")
    if not (may_appear(source) or os.path.lexists(source)):
        raise SettingsError(f"{label}: not an address, a camera number or an existing file")
    settings = Settings(**{key: values[key] for key in Settings.model_fields if key in values})
    grouping = Grouping.from_values(values)
    usual = USUAL_SAVE | {"tracks"} if asks_for_tracks(settings, grouping) else USUAL_SAVE
    save = values.get("save", usual)
    chosen = {key: values[key] for key in _SELECTING if key in values}
    selection = Selection(**chosen)
    name = values.get("name", "")
    return Camera(name, source, label, settings, save, selection, values["source"], grouping)


def _named(cameras: list[Camera], output: Path | None) -> tuple[Camera, ...]:
    taken: set[str] = set()
    for name in filter(None, (camera.name for camera in cameras)):
        if name_key(name) in taken:
            raise SettingsError(f"two cameras are named {name!r}")
        taken.add(name_key(name))
    unnamed = [camera.written for camera in cameras if not camera.name]
    # Version 0.1 put more of an address in the name. A camera that has such a folder keeps it.
    choices = zip(_usual_names(unnamed, without_passwords), _usual_names(unnamed), strict=True)
    named = []
    for camera in cameras:
        if not camera.name:
            earlier, name = next(choices)
            name = earlier if output and os.path.lexists(output / earlier) else name
            camera = replace(camera, name=free_name(name, lambda each: name_key(each) in taken))
            taken.add(name_key(camera.name))
        named.append(camera)
    return tuple(named)


def _usual_names(sources: list[str], hide: Callable[[str], str] = redact) -> list[str]:
    """From the sources as they were written, so that nothing comes from the environment."""
    names = [re.sub(r"[\s${}]+", "-", source_name(each, hide)).strip("-") for each in sources]
    demand = Counter(map(name_key, names))
    for number, source in enumerate(sources):
        if demand[name_key(names[number])] > 1:  # a recorder's channels may differ only in a query
            label = source_identity(source) if hide is redact else source_label(source, hide)
            words = re.findall(r"\w+", label.partition("?")[2])
            names[number] = safe_name("-".join([names[number], *words]))
    return [name or "camera" for name in names]
