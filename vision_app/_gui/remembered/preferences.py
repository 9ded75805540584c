"""What the window remembers between runs: its layout, recent sources and settings."""

import json
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any

from platformdirs import user_config_path
from pydantic import BaseModel, Field

from vision_app._choices import DEFAULT_SAVE
from vision_app._errors import OutputError
from vision_app._files import atomic_write
from vision_app._gui.engine.messages import Layer
from vision_app._gui.look.theme import Scheme
from vision_app._gui.remembered.notes import Notes, NotesFile, lasting_name
from vision_app._pipeline.scan.recipe import shapes_of, without_shapes
from vision_app._settings import Settings
from vision_app._sources import redact

VERSION = 1
MOST_RECENT = 8
_MAX_BYTES = 8 << 20

_Place = Annotated[str, Field(pattern=r"^[^\x00]*$")]
_Pixels = Annotated[int, Field(ge=0, le=32768)]


class Preferences(BaseModel):
    theme: Scheme = "system"
    geometry: str = ""  # Qt's own encoding, in Base64
    layers: list[Layer] = Field([Layer.INPUT, Layer.MASK], min_length=1)
    sidebar: bool = True
    plots: bool = True
    plot_height: _Pixels = 0  # 0 is all that the pictures leave
    log_scale: bool = True
    loop: bool = False
    unfolded: list[str] = []
    recent: list[_Place] = []  # newest first, and never with a password
    folder: _Place = ""  # where the last file dialog was
    results_folder: _Place = ""
    outputs: list[str] = sorted(DEFAULT_SAVE)  # last ticked for an export of a whole video
    event_outputs: list[str] = ["csv", "excerpts", "report"]
    recording_outputs: list[str] = sorted({*DEFAULT_SAVE, "excerpts"})
    settings: Settings = Settings()

    def note_source(self, spec: str) -> None:
        if spec != "-":  # standard input cannot be opened again
            entry = lasting_name(spec)
            others = (each for each in self.recent if redact(each) != redact(entry))
            self.recent = [entry, *others][:MOST_RECENT]

    def hand_over_shapes(self) -> None:
        """The first release kept regions here. They go to the source that was open last."""
        if self.recent and any(shapes_of(self.settings).values()):
            with suppress(OutputError):
                if not (file := NotesFile(self.recent[0])).notes:
                    file.save(Notes(settings=self.settings))
                self.settings = without_shapes(self.settings)


class PreferencesFile:
    """A damaged file never stops the window: its valid entries are used, and the rest reset."""

    def __init__(self, path: Path | None = None) -> None:
        self.path = path or user_config_path("vision-app", appauthor=False) / "window.json"
        stored = self._read()
        version = stored.get("version")
        self.is_newer = isinstance(version, int) and version > VERSION  # then it is left alone
        self.preferences = Preferences(**_usable(stored) if version == VERSION else {})

    def save(self) -> None:
        if self.is_newer:
            return
        content = {"version": VERSION, **self.preferences.model_dump()}
        with suppress(OSError):  # such as a read-only home folder; only the layout is lost
            self.path.parent.mkdir(parents=True, exist_ok=True)
            with atomic_write(self.path) as file:
                file.write(json.dumps(content, indent=2).encode())

    def _read(self) -> dict[str, Any]:
        try:
            with self.path.open("rb") as file:
                stored = json.loads(file.read(_MAX_BYTES))
        except (OSError, ValueError, RecursionError):
            return {}
        return stored if isinstance(stored, dict) else {}


def _usable(stored: dict[str, Any]) -> dict[str, Any]:
    usable = {}
    for name in Preferences.model_fields.keys() & stored.keys():
        with suppress(ValueError):
            Preferences(**{name: stored[name]})
            usable[name] = stored[name]
    return usable
