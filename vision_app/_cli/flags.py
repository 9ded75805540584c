"""A flag for each setting, derived from its one declaration."""

import argparse
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from vision_app._choices import (
    COUNT_INTERVAL,
    KINDS,
    USUAL_DETECTOR,
    parse_kinds,
    parse_rate,
    parse_size,
    parse_time,
)
from vision_app._errors import SettingsError
from vision_app._settings import Line, Region, Settings

Value = TypeVar("Value")

SOURCE_HELP = "A video file, a folder of images, a camera number, a stream address, or - for stdin."

_METAVARS = {int: "N", float: "X"}


def add_source_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("source").add_argument
    add(
        "--fps", type=flag_type(parse_rate), metavar="N",
        help="The rate of footage that has no times, like 10 or 1/60, or to ask of a camera.",
    )  # fmt: skip
    add(
        "--camera-size", type=flag_type(parse_size), metavar="WxH",
        help="The size to ask of a camera, like 1280x720.",
    )  # fmt: skip
    add(
        "--verify-tls", action=argparse.BooleanOptionalAction,
        help="Check the certificates of servers. Default: on.",
    )  # fmt: skip


def add_grouping_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("counts and kinds").add_argument
    add(
        "--interval", type=flag_type(parse_time), metavar="T",
        help=f"The length of a row in counts.csv. Default: {COUNT_INTERVAL:g} seconds.",
    )  # fmt: skip
    add(
        "--labels", nargs="?", const=True, metavar="MODEL",
        help="Name each object with a detector, from the Hugging Face hub or from a folder."
        f" Default: {USUAL_DETECTOR}.",
    )  # fmt: skip
    add(
        "--only", type=parse_kinds, metavar="LIST",
        help=f"List and announce only these of {', '.join(KINDS)}. Nothing is deleted.",
    )  # fmt: skip


def add_setting_flags(parser: argparse.ArgumentParser) -> None:
    """Add `--config` and a flag for every setting."""
    group = parser.add_argument_group(
        "settings", "Flags override the file, which overrides the defaults."
    )
    group.add_argument("--config", type=user_path, metavar="FILE", help="Read settings from TOML.")
    for name, field in Settings.model_fields.items():
        extra: Any = field.json_schema_extra
        text = (field.description or "").replace("%", "%%")
        options: dict[str, Any]
        if name == "ground":
            text += " Write 'x,y=X,Y x,y=X,Y ...', with x and y from 0 to 1."
            options = {"metavar": "POINTS"}
        elif name == "line":
            text += " Write '[NAME:] x,y x,y' from 0 to 1; repeat for more."
            options = {"action": "append", "type": flag_type(parse_line), "metavar": "LINE"}
        elif extra["group"] == "regions":
            text += " Write '[NAME:] x,y x,y x,y ...' from 0 to 1; repeat for more."
            options = {"action": "append", "type": flag_type(parse_region), "metavar": "POLYGON"}
        elif field.annotation is bool:
            text += f" Default: {'on' if field.default else 'off'}."
            options = {"action": argparse.BooleanOptionalAction}
        else:
            text += f" Default: {_plain(field.default)}."
            kind: Any = field.annotation
            options = {"metavar": "SECONDS" if extra["unit"] == "s" else _METAVARS.get(kind)}
        group.add_argument(f"--{name.replace('_', '-')}", help=text, **options)


def user_path(text: str) -> Path:
    """No shell expands the tilde in `--output=~/results`."""
    return Path(os.path.expanduser(text))  # noqa: PTH111 (Path's raises on an unknown user)


def has_settings(arguments: argparse.Namespace) -> bool:
    """Whether a settings file or any setting was given."""
    given = vars(arguments)
    return any(given.get(name) is not None for name in ("config", *Settings.model_fields))


def settings_from(arguments: argparse.Namespace, base: Settings | None = None) -> Settings:
    """The flags, over the settings file, over `base` or the defaults."""
    values = {}
    if arguments.config is not None:
        from vision_app._settings_file import load_settings

        stored = load_settings(arguments.config)
        values = {name: getattr(stored, name) for name in stored.model_fields_set}
    for name in Settings.model_fields:
        if (value := getattr(arguments, name)) is not None:
            values[name] = value
    return (base or Settings()).replace(**values)


def parse_region(text: str) -> Region:
    """A region from `door: 0.1,0.2 0.5,0.2 0.5,0.9`. The name is optional."""
    return Region(**_named_points(text, "a polygon", "x,y x,y x,y ..."))


def parse_line(text: str) -> Line:
    """A line from `gate: 0.5,0 0.5,1`. The name is optional."""
    return Line(**_named_points(text, "a line", "x,y x,y"))


def _named_points(text: str, kind: str, form: str) -> dict[str, Any]:
    name, _, corners = text.rpartition(":")
    words = corners.replace(", ", ",").split()
    try:
        pairs = [word.split(",") for word in words if word != "off-frame"]
        points = tuple((float(x), float(y)) for x, y in pairs)
        return {"name": name.strip(), "points": points, "off_frame": "off-frame" in words}
    except ValueError:
        raise SettingsError(
            f"{text!r:.60} is not {kind}; write '[NAME:] {form}' from 0 to 1"
        ) from None


def flag_type(parse: Callable[[str], Value]) -> Callable[[str], Value]:
    """Make argparse show a parser's own message, where it would say only "invalid value"."""

    def convert(text: str) -> Value:
        try:
            return parse(text)
        except SettingsError as error:
            raise argparse.ArgumentTypeError(str(error)) from None

    return convert


def _plain(value: object) -> str:
    return f"{value:.8f}".rstrip("0").rstrip(".") if isinstance(value, float) else str(value)
