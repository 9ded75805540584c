"""File dialogs that start where the last one ended."""

from pathlib import Path

from PyQt6.QtWidgets import QFileDialog, QWidget

from vision_app._gui.remembered.preferences import Preferences


class FilePicker:
    """`kind` is a filter, such as "Settings (*.toml)". None means that the user backed out."""

    def __init__(self, window: QWidget, preferences: Preferences) -> None:
        self._window, self._preferences = window, preferences

    def existing_file(self, title: str, kind: str) -> Path | None:
        kinds = f"{kind};;All files (*)"
        briefly = QFileDialog.Option.HideNameFilterDetails
        path, _ = QFileDialog.getOpenFileName(self._window, title, self._start, kinds, "", briefly)
        return self._note(path)

    def existing_files(self, title: str, kind: str) -> list[str]:
        kinds, briefly = f"{kind};;All files (*)", QFileDialog.Option.HideNameFilterDetails
        paths, _ = QFileDialog.getOpenFileNames(
            self._window, title, self._start, kinds, "", briefly
        )
        self._note(paths[0] if paths else "")
        return paths

    def existing_folder(self, title: str) -> Path | None:
        return self._note(QFileDialog.getExistingDirectory(self._window, title, self._start))

    def new_file(self, title: str, kind: str, name: str) -> Path | None:
        suggestion = Path(self._start, name)
        path = self._note(
            QFileDialog.getSaveFileName(self._window, title, str(suggestion), kind)[0]
        )
        if path is None or path.suffix:
            return path
        # The dialog asked about replacing the name as typed, not the name with a suffix.
        completed = path.with_suffix(suggestion.suffix)
        return path if completed.exists() else completed

    @property
    def _start(self) -> str:
        return self._preferences.folder

    def _note(self, chosen: str) -> Path | None:
        if not chosen:
            return None
        self._preferences.folder = str(Path(chosen).parent)
        return Path(chosen)
