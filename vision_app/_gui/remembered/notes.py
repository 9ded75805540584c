"""What belongs to one source, and comes back with it: settings, regions, lines and verdicts."""

import hashlib
import json
import os
from contextlib import suppress
from pathlib import Path

from platformdirs import user_data_path
from pydantic import BaseModel, Field

from vision_app._analysis.corrections import Corrections
from vision_app._demo import DEMO_LINE, is_demo
from vision_app._errors import OutputError
from vision_app._files import atomic_write
from vision_app._pipeline.scan.recipe import shapes_of, without_shapes
from vision_app._results import Results
from vision_app._settings import Settings
from vision_app._sources import is_live, redact
from vision_app._sources.live.addresses import without_passwords

VERSION = 2  # which only adds to version 1
MOST_SOURCES = 5000  # the ones that were opened longest ago are forgotten, unless corrected


class Notes(BaseModel):
    settings: Settings
    fps: float | None = Field(default=None, gt=0)
    identity: str = ""  # of the footage that the marks were made on
    marks: Corrections = ()
    is_trusted: bool = False  # the user has accepted this camera's certificate


def first_settings(
    spec: str,
    results: Results | None,
    notes: Notes | None,
    given: Settings | None,
    present: Settings,
) -> Settings:
    """What a source opens with. The regions and lines of another never carry over."""
    if results:
        return results.settings
    if given and any(shapes_of(given).values()):
        return given
    if notes:
        return given.replace(**shapes_of(notes.settings)) if given else notes.settings
    settings = without_shapes(present)
    return settings.replace(line=[DEMO_LINE]) if is_demo(spec) else settings


def lasting_name(spec: str) -> str:
    """The same from any working folder, and never with a password."""
    return redact(spec) if is_live(spec) else str(Path(spec).absolute())


def notes_folder() -> Path:
    return user_data_path("vision-app", appauthor=False) / "sources"


class NotesFile:
    def __init__(self, spec: str) -> None:
        self._source = lasting_name(spec)
        # Two addresses may differ only in what `lasting_name` hides.
        key = without_passwords(spec) if is_live(spec) else self._source
        digest = hashlib.sha256(key.encode(errors="replace")).hexdigest()
        self.path = notes_folder() / f"{digest[:32]}.json"
        self.notes: Notes | None = None
        self._is_newer = False  # then it is left alone
        with suppress(OSError, ValueError, TypeError, KeyError, RecursionError):
            stored = json.loads(self.path.read_bytes())
            self._is_newer = stored["version"] > VERSION
            if not self._is_newer:
                self.notes = Notes.model_validate(stored)
                os.utime(self.path)  # marks it as used

    def save(self, notes: Notes) -> None:
        if notes == self.notes or self._is_newer:
            return
        self.notes = notes
        content = {"version": VERSION, "source": self._source, **notes.model_dump()}
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            with atomic_write(self.path) as file:
                file.write(json.dumps(content).encode())
        except OSError as error:
            text = f"Regions and verdicts cannot be kept in {self.path.parent}: {error.strerror}"
            raise OutputError(text) from None


def forget_oldest() -> None:
    with suppress(OSError):
        paths = list(notes_folder().glob("*.json"))
        if len(paths) > MOST_SOURCES:
            for path in sorted(paths, key=lambda path: path.stat().st_mtime)[:-MOST_SOURCES]:
                if b'"marks": []' in path.read_bytes():
                    path.unlink()
