"""Fills in the HTML templates beside this file. Whatever they are given is escaped."""

import os
from pathlib import Path
from typing import Any
from urllib.parse import quote

from vision_app import __version__
from vision_app._choices import format_time, hidden_notice
from vision_app._files import atomic_write
from vision_app._results.report.counts import format_speed
from vision_app._sources import is_address


def write_page(path: Path, template: str, **values: Any) -> None:
    from jinja2 import Environment, PackageLoader, StrictUndefined

    environment = Environment(
        loader=PackageLoader(__package__, "templates"),
        autoescape=True,
        trim_blocks=True,
        undefined=StrictUndefined,
    )
    environment.filters.update(
        time=_time,
        percent=_percent,
        grouped="{:,}".format,
        speed=format_speed,
        hidden=hidden_notice,
        without_paths=_without_paths,
        link=lambda name: quote(name, errors="surrogateescape"),
    )
    page = environment.get_template(template).generate(version=__version__, **values)
    with atomic_write(path) as file:
        file.writelines(part.encode(errors="replace") for part in page)


def _without_paths(text: str, *paths: str | Path) -> str:
    """A page is handed on, so it names these files without the folders that they are in."""
    parents = (Path(path).parent for path in paths if not is_address(str(path)))
    folders = {str(form) for parent in parents for form in (parent, parent.absolute()) if form.name}
    for folder in sorted(folders, key=len, reverse=True):
        text = text.replace(folder + os.sep, "").replace(Path(folder).as_posix() + "/", "")
    return text


def _time(seconds: float, decimals: int = 1) -> str:
    return format_time(seconds, decimals if seconds < 3600 else 0)


def _percent(share: float) -> str:
    return f"{share:.0%}" if share >= 0.1 else f"{share * 100:.2g}%"
