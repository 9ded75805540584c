"""The small files that the window loads and saves: settings, models, snapshots and plot data."""

from collections.abc import Callable
from fractions import Fraction
from pathlib import Path

from PyQt6.QtCore import QObject
from PyQt6.QtWidgets import QApplication, QWidget

from vision_app._choices import format_time
from vision_app._errors import ModelError
from vision_app._gui.commands import Commands
from vision_app._gui.engine.history import as_csv
from vision_app._gui.engine.messages import Notice
from vision_app._gui.files import FilePicker
from vision_app._gui.memory import Memory
from vision_app._gui.session import Session
from vision_app._settings import Settings
from vision_app._settings_file import command_line, load_settings, save_settings
from vision_app._sources.addresses import HIDDEN

_SETTINGS, _MODELS = "Settings (*.toml)", "Models (*.npz)"


class Saving(QObject):
    def __init__(
        self, window: QWidget, session: Session, commands: Commands, memory: Memory
    ) -> None:
        super().__init__(window)
        self._session = session
        self._picker = FilePicker(window, memory)
        commands.on(commands.load_settings, self._choose_settings)
        commands.on(commands.save_settings, self._save_settings)
        commands.on(commands.reset_settings, self._reset_settings)
        commands.on(commands.copy_command, self._copy_command)
        commands.on(commands.load_model, self._choose_model)
        commands.on(commands.save_model, self._save_model)
        commands.on(commands.snapshot, self._save_snapshot)
        commands.on(commands.save_plot, self._save_plot)

    def load_settings(self, path: Path) -> None:
        self._session.configure(load_settings(path))
        self._tell(f"Loaded the settings in {path.name}")

    def load_model(self, path: Path) -> None:
        if self._session.spec is None:
            raise ModelError("Open a source first, and then load the model for it")
        self._session.send(lambda playback: playback.load_model(path))

    def _choose_settings(self) -> None:
        if path := self._picker.existing_file("Load settings", _SETTINGS):
            self.load_settings(path)

    def _save_settings(self) -> None:
        if path := self._picker.new_file("Save settings", _SETTINGS, "settings.toml"):
            save_settings(self._session.settings, path)
            self._tell(f"Saved the settings as {path.name}", path.parent)

    def _reset_settings(self) -> None:
        """Regions took work to draw, and stay."""
        now = self._session.settings
        self._session.configure(Settings(watch=now.watch, ignore=now.ignore))

    def _copy_command(self) -> None:
        command = command_line(self._session.settings, self._session.spec or "")
        if fps := self._session.selection.fps:
            command += f" --fps {Fraction(fps).limit_denominator(86_400)}"
        if size := self._session.selection.camera_size:
            command += " --camera-size {}x{}".format(*size)
        if clipboard := QApplication.clipboard():
            clipboard.setText(command)
            self._tell(
                f"Copied the command{'; stars stand for the password' * (HIDDEN in command)}"
            )

    def _choose_model(self) -> None:
        if path := self._picker.existing_file("Load a model", _MODELS):
            self.load_model(path)

    def _save_model(self) -> None:
        if path := self._picker.new_file("Save the model", _MODELS, self._name("model.npz")):
            self._session.send(lambda playback: playback.save_model(path))

    def _save_snapshot(self) -> None:
        # The picture is taken now: the video goes on while the user looks for a folder.
        taken: list[bytes] = []
        self._session.send(lambda playback: taken.append(playback.snapshot()))
        moment = format_time(self._session.status.time).replace(":", "m")
        name = self._name(f"{moment}s.png")
        if path := self._picker.new_file("Save a snapshot", "Pictures (*.png)", name):
            self._write(path, lambda: taken[0])

    def _save_plot(self) -> None:
        history = self._session.history
        if path := self._picker.new_file(
            "Save plot data", "Tables (*.csv)", self._name("plot.csv")
        ):
            self._write(path, lambda: as_csv(history.rows))

    def _write(self, path: Path, content: Callable[[], bytes]) -> None:
        """On the playing thread, so that neither making it nor a slow disk stalls the window."""
        self._session.send(lambda playback: playback.save_file(path, content()))

    def _name(self, ending: str) -> str:
        return f"{self._session.info.name}-{ending}" if self._session.info else ending

    def _tell(self, text: str, folder: Path | None = None) -> None:
        self._session.told.emit(Notice(text, folder=folder))
