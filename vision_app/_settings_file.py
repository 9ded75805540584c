"""Settings as text: the TOML file that both front ends share, and the matching command line."""

import json
import os
import re
import shlex
import tomllib
from collections.abc import Sequence
from difflib import get_close_matches
from itertools import accumulate
from pathlib import Path
from typing import Any

from vision_app._errors import OutputError, SettingsError
from vision_app._files import atomic_write
from vision_app._settings import Line, Region, Settings

VERSION = 1
MAX_BYTES = 4 << 20  # room for some 80,000 corners of regions
MAX_KEYS = 20_000  # with the headings of tables
MAX_DEPTH = 8  # of brackets, and of the parts of a dotted key

_REGION_KEYS = ("watch", "ignore", "line")
_MAY_BE_SECRET = re.compile(r":/|@|pass|token", re.IGNORECASE)
_STRING_OR_COMMENT = re.compile(
    r'''"""(?:\\.|[^"\\]|"(?!""))*+"{0,5}|"(?:\\.|[^"\\\n])*+"?'''
    r"""|'''(?:[^']|'(?!''))*+'{0,5}|'[^'\n]*'?|#[^\n]*""",
    re.DOTALL,
)


def load_settings(path: str | Path) -> Settings:
    """The settings in a TOML file; what it leaves out keeps its default."""
    try:
        return settings_in(read_values(Path(path)))
    except SettingsError as error:
        raise SettingsError(f"{path}: {error}") from None


def read_values(path: Path) -> dict[str, Any]:
    """The file's keys and values, without `version`. The caller adds its name to an error."""
    text = _decode(_read(path))
    _check_limits(text)
    values = _parse(text)
    _check_version(values.pop("version", VERSION))
    return values


def settings_in(values: dict[str, Any], besides: Sequence[str] = ()) -> Settings:
    """`besides` are further valid keys of this file, to suggest for a misspelt one."""
    for key, value in values.items():
        if key in _REGION_KEYS and isinstance(value, dict):
            kind = "line" if key == "line" else "region"
            raise SettingsError(f"start each {kind} with [[{key}]], in double brackets")
        if key not in Settings.model_fields:
            guesses = get_close_matches(key[:60].lower(), [*Settings.model_fields, *besides], n=1)
            if guesses and guesses[0] in besides:
                raise SettingsError(f"unknown setting {key!r}; did you mean {guesses[0]!r}?")
            return Settings(**{key[:60]: value})  # which refuses it, and lists the settings
    return Settings(**values)


def save_settings(settings: Settings, path: str | Path) -> None:
    """Write every setting, with its help as a comment. A failure leaves an older file whole."""
    content = _as_toml(settings).encode()
    if len(content) > MAX_BYTES:
        raise SettingsError(f"{path}: the regions have too many corners for a settings file")
    try:
        with atomic_write(Path(path)) as file:
            file.write(content)
    except OSError as error:
        raise OutputError(f"{path}: cannot be written: {error.strerror}") from None


def command_line(settings: Settings, source: str | Path, output: str | Path = "results") -> str:
    """The `process` command for these settings, quoted for a shell and with no password."""
    from vision_app._sources import redact

    words = ["vision-app", "process", _not_a_flag(redact(str(source))), "-o", _not_a_flag(output)]
    words += _flags(settings)
    return " ".join(map(_quoted_for_windows if os.name == "nt" else shlex.quote, words))


def _read(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            content = file.read(MAX_BYTES + 1)
    except FileNotFoundError:
        raise SettingsError("no such settings file") from None
    except OSError as error:
        raise SettingsError(f"cannot be read: {error.strerror}") from None
    if len(content) > MAX_BYTES:
        raise SettingsError(f"is above the limit of {MAX_BYTES >> 20} MB for a settings file")
    return content


def _decode(content: bytes) -> str:
    try:
        text = content.decode(json.detect_encoding(content))  # UTF-8, -16 or -32
    except UnicodeDecodeError as error:
        before = error.object[: error.start].decode(error.encoding, "replace")
        line = _with_plain_newlines(before).count("\n") + 1
        raise SettingsError(f"line {line} is not Unicode text; save the file as UTF-8") from None
    return _with_plain_newlines(text.lstrip("\ufeff"))


def _with_plain_newlines(text: str) -> str:
    return re.sub(r"\r{1,2}\n|\r", "\n", text)


def _check_limits(text: str) -> None:
    """Before parsing, since tomllib's time and memory grow with the square of a key's depth."""
    bare = _STRING_OR_COMMENT.sub(lambda found: "\n" * found[0].count("\n"), text)
    if bare.count("=") + len(re.findall(r"(?m)^[ \t]*+\[[^,\n]*+$", bare)) > MAX_KEYS:
        raise SettingsError(f"is above the limit of {MAX_KEYS:,} keys for a settings file")
    # In the remaining marks, a dotted key is a run of dots. Numbers have commas between theirs.
    marks = re.sub(r"[^][{}.,=\n]+", "", bare)
    depths = accumulate((mark in "[{") - (mark in "]}") for mark in marks)
    too_deep = next((place for place, depth in enumerate(depths) if depth > MAX_DEPTH), -1)
    if (place := max(too_deep, marks.find("." * MAX_DEPTH))) >= 0:
        line = marks.count("\n", 0, place) + 1
        raise SettingsError(f"line {line} is nested beyond the limit of {MAX_DEPTH} levels")


def _parse(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise SettingsError(_explain_syntax(str(error), text)) from None
    except ValueError:
        raise SettingsError("is not valid TOML: a number is too long") from None


def _explain_syntax(fault: str, text: str) -> str:
    cause, _, place = fault.partition(" (at ")
    lines = text.split("\n")
    number = int(found[1]) if (found := re.match(r"line (\d+)", place)) else len(lines)
    line = lines[number - 1].strip()
    if re.search(r"[^\S \t]", lines[number - 1]):
        cause = "it holds an unusual space, as pasted text may; type the line again"
    elif re.search(r"=\s*(True|False|TRUE|FALSE)\b", line):
        cause = "write true and false in small letters"
    elif re.search(r"=\s*(\d+,|\.)\d", line):
        cause = "write numbers like 0.5"
    elif re.search(r"=\s*(?!true|false)([^\W\d]|[“”„‘’])", line):
        cause = 'put text in straight quotes, like "auto"'
    elif cause == "Cannot overwrite a value":
        cause = "this setting is given twice"
    shown = "" if _MAY_BE_SECRET.search(line) else f" ({line[:60]!r})"
    return f"line {number}{shown} is not valid TOML: {cause[:1].lower()}{cause[1:]}"


def _check_version(version: Any) -> None:
    if type(version) is not int or version < 1:
        raise SettingsError(f"version: must be the number {VERSION} (got {version!r:.60})")
    if version > VERSION:
        raise SettingsError(
            f"is of version {version}, and this vision-app reads up to {VERSION}; upgrade it"
        )


def _as_toml(settings: Settings) -> str:
    import tomlkit

    document = tomlkit.document().add(tomlkit.comment("Settings for vision-app."))
    document["version"] = VERSION
    # Tables come last: a plain key below one would belong to it.
    for name, value in sorted(settings, key=lambda item: item[0] in _REGION_KEYS):
        if value == ():
            continue
        document.add(tomlkit.nl()).add(tomlkit.comment(_help_for(name)))
        document[name] = [*map(_as_table, value)] if name in _REGION_KEYS else value
    return tomlkit.dumps(document)


def _help_for(name: str) -> str:
    field = Settings.model_fields[name]
    extra = field.json_schema_extra
    in_seconds = isinstance(extra, dict) and extra["unit"] == "s"
    return f"{field.description}{' In seconds.' if in_seconds else ''}"


def _as_table(region: Region | Line) -> dict[str, Any]:
    return region.model_dump(mode="json")


def _flags(settings: Settings) -> list[str]:
    words = []
    for name, value in settings:
        if value == Settings.model_fields[name].default:
            continue
        flag = name.replace("_", "-")
        if name in _REGION_KEYS:
            words += [f"--{flag}={_as_flag_value(region)}" for region in value]
        elif isinstance(value, bool):
            words.append(f"--{flag}" if value else f"--no-{flag}")
        else:
            words += [f"--{flag}", str(value)]
    return words


def _as_flag_value(region: Region | Line) -> str:
    corners = " ".join(f"{x},{y}" for x, y in region.points) + " off-frame" * region.off_frame
    return f"{region.name}:{corners}" if region.name else corners


def _not_a_flag(path: str | Path) -> str:
    text = str(path)
    return f"./{text}" if text.startswith("-") and text != "-" else text


def _quoted_for_windows(word: str) -> str:
    # subprocess.list2cmdline leaves & and ^ bare, which a shell would act on.
    if re.fullmatch(r"[\w./:\\-]+", word):
        return word
    escaped = re.sub(r'(\\*)("|$)', lambda found: found[1] * 2 + found[2] * 2, word)
    return f'"{escaped}"'
