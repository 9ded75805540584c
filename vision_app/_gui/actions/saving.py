"""The small files that the window loads and saves: settings, models, snapshots and plot data."""

import os
import shlex
from collections.abc import Callable
from concurrent.futures import Future, wait
from pathlib import Path
from threading import Event

from PyQt6.QtCore import QObject
from PyQt6.QtWidgets import QApplication, QWidget

from vision_app._choices import format_time
from vision_app._errors import OutputError
from vision_app._files import atomic_write
from vision_app._gui.actions.model_commands import ModelCommands
from vision_app._gui.engine.messages import Notice, Snapshot
from vision_app._gui.remembered.preferences import Preferences
from vision_app._gui.review.curves import as_csv
from vision_app._gui.session import Session
from vision_app._gui.shell.commands import Commands
from vision_app._gui.shell.dialogs import spell_rate
from vision_app._gui.shell.files import FilePicker
from vision_app._pipeline.scan.recipe import shapes_of
from vision_app._settings import Settings
from vision_app._settings_file import command_line, load_settings, save_settings
from vision_app._sources.live.addresses import HIDDEN

_SETTINGS, _MODELS = "Settings (*.toml)", "Models (*.npz)"
_POLL = 0.05  # seconds


class Saving(QObject):
    def __init__(
        self, window: QWidget, session: Session, commands: Commands, preferences: Preferences
    ) -> None:
        super().__init__(window)
        self._session = session
        self.model_commands = ModelCommands(session, commands)
        self._picker = FilePicker(window, preferences)
        commands.on(commands.load_settings, self._choose_settings)
        commands.on(commands.save_settings, self._save_settings)
        commands.on(commands.reset_settings, self._reset_settings)
        commands.on(commands.copy_command, self._copy_command)
        commands.on(commands.load_model, self._choose_model)
        commands.on(commands.save_model, self._save_model)
        commands.on(commands.snapshot, self._save_snapshot)
        commands.on(commands.save_plot, self._save_plot)

    def load_settings(self, path: Path) -> None:
        """If the file has no regions or lines, the source keeps its own."""
        settings = load_settings(path)
        if not any(shapes_of(settings).values()):
            settings = settings.replace(**shapes_of(self._session.settings))
        self._session.configure(settings)
        self._tell(f"Loaded the settings in {path.name}")

    def _choose_settings(self) -> None:
        if path := self._picker.existing_file("Load settings", _SETTINGS):
            self.load_settings(path)

    def _save_settings(self) -> None:
        if path := self._picker.new_file("Save settings", _SETTINGS, "settings.toml"):
            save_settings(self._session.settings, path)
            self._tell(f"Saved the settings as {path.name}", path.parent)

    def _reset_settings(self) -> None:
        """Regions and lines took work to draw, and stay."""
        self._session.configure(Settings(**shapes_of(self._session.settings)))

    def _copy_command(self) -> None:
        session, footage = self._session, self._session.footage
        assert footage and session.spec
        whole = session.folder.spec if session.folder and not footage.results else None
        command = command_line(session.settings, whole or footage.path or session.spec)
        if fps := footage.selection.fps:
            command += f" --fps {spell_rate(fps)}"
        if size := footage.selection.camera_size:
            command += " --camera-size {}x{}".format(*size)
        if not footage.selection.verify_tls:
            command += " --no-verify-tls"
        if session.recipe.labels:
            command += " --labels"
        if model := session.recipe.model:
            command += f" --model {_quoted(str(model))}"
        if clipboard := QApplication.clipboard():
            clipboard.setText(command)
            self._tell(
                f"Copied the command{'; stars stand for the password' * (HIDDEN in command)}"
            )

    def _choose_model(self) -> None:
        if path := self._picker.existing_file("Load a model", _MODELS):
            self.model_commands.load_model(path)

    def _save_model(self) -> None:
        time = self._session.status.time
        if path := self._picker.new_file("Save the model", _MODELS, self._name("model.npz")):
            self.model_commands.save_model(path, time)

    def _save_snapshot(self) -> None:
        # The picture is taken now: the video goes on while the user looks for a folder.
        session, engine = self._session, self._session.engine
        taken: Future[bytes] = Future()
        session.send(Snapshot(taken.set_result))

        def content() -> bytes:
            while not wait([taken], _POLL).done:
                if not (engine and engine.player.is_alive()):
                    raise OutputError("The source was closed before the snapshot was taken")
            return taken.result()

        name = self._name(f"{format_time(session.status.time).replace(':', 'm')}s.png")
        if path := self._picker.new_file("Save a snapshot", "Pictures (*.png)", name):
            self._write(path, content)

    def _save_plot(self) -> None:
        name = self._name("plot.csv")
        if path := self._picker.new_file("Save plot data", "Tables (*.csv)", name):
            rows = self._session.analysis.rows
            self._write(path, lambda: as_csv(rows))

    def _write(self, path: Path, content: Callable[[], bytes]) -> None:
        """Make and write the content on a thread, so that the window does not stall."""

        def write(cancel: Event) -> Notice:
            try:
                with atomic_write(path) as file:
                    file.write(content())
            except OSError as error:
                raise OutputError(f"{path}: cannot be written: {error.strerror}") from None
            return Notice(f"Saved {path.name}", folder=path.parent)

        self._session.run(write)

    def _name(self, ending: str) -> str:
        return f"{self._session.info.name}-{ending}" if self._session.info else ending

    def _tell(self, text: str, folder: Path | None = None) -> None:
        self._session.notified.emit(Notice(text, folder=folder))


def _quoted(word: str) -> str:
    return f'"{word}"' if os.name == "nt" else shlex.quote(word)
