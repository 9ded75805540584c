"""The ways into a source: the file dialogs, a camera, an address, a drop, and the recent list."""

from functools import partial
from threading import Event

from PyQt6.QtCore import QMimeData, QObject, pyqtSignal
from PyQt6.QtWidgets import QMenu, QWidget

from vision_app._demo import demo_clip, is_demo
from vision_app._gui.engine.messages import Notice
from vision_app._gui.remembered.notes import NotesFile
from vision_app._gui.remembered.preferences import Preferences
from vision_app._gui.session import Session
from vision_app._gui.shell import dialogs
from vision_app._gui.shell.commands import Commands
from vision_app._gui.shell.files import FilePicker
from vision_app._gui.shell.naming import describe
from vision_app._pipeline.scan import cache
from vision_app._pipeline.scan.recipe import shapes_of
from vision_app._sources import VIDEO_SUFFIXES, list_cameras
from vision_app._sources.live.addresses import HIDDEN, is_address

_VIDEOS = (
    f"Videos ({' '.join(f'*{suffix} *{suffix.upper()}' for suffix in sorted(VIDEO_SUFFIXES))})"
)


class Opening(QObject):
    recent_changed = pyqtSignal(list)

    def __init__(
        self, window: QWidget, session: Session, commands: Commands, preferences: Preferences
    ) -> None:
        super().__init__(window)
        self._window, self._session, self._preferences = window, session, preferences
        self._picker = FilePicker(window, preferences)
        self.recent_menu = QMenu("Open &Recent", window)
        self.recent_menu.aboutToShow.connect(self._fill_recent_menu)
        commands.on(commands.open_video, self._open_video)
        commands.on(commands.open_folder, self._open_folder)
        commands.on(commands.open_results, self._open_results)
        commands.on(commands.frame_rate, self._change_rate)
        commands.on(commands.clear_scans, self._clear_scans)
        commands.on(commands.open_camera, self._open_camera)
        commands.on(commands.open_stream, self._open_stream)
        commands.on(commands.open_demo, lambda: session.open(str(demo_clip())))
        commands.on(commands.close_source, session.close_source)
        commands.on(commands.distrust, session.distrust)
        session.source_changed.connect(self._note_source)

    def reopen(self, spec: str) -> None:
        if is_address(spec) and HIDDEN in spec:
            self._open_stream(spec)
        else:
            self._session.open(spec)

    def _open_video(self) -> None:
        self.open_all(self._picker.existing_files("Open one video or several", _VIDEOS))

    def open_all(self, specs: list[str]) -> None:
        if len(specs) > 1:
            self._session.open_many(specs)
        elif specs:
            self._session.open(specs[0])

    def _open_folder(self) -> None:
        if path := self._picker.existing_folder("Open a folder of videos or images"):
            self._session.open(str(path))

    def _open_results(self) -> None:
        if path := self._picker.existing_folder("Open a results folder"):
            self._session.open(str(path))

    def _change_rate(self) -> None:
        spec, footage = self._session.spec, self._session.footage
        if spec and footage and (chosen := dialogs.ask_rate(self._window, footage.selection.fps)):
            self._session.open(spec, selection=chosen, playing=self._session.playing)

    def _clear_scans(self) -> None:
        reviews = self._session.engine and self._session.engine.reviews
        in_use = reviews.folders_in_use() if reviews else []

        def clear(cancel: Event) -> Notice:
            freed = cache.size_of(cache.scans_folder()) - cache.trim(in_use, limit=0)
            rest = "; the scan that is open stays" if in_use else ""
            return Notice(f"Cleared {freed / 1e6:,.1f} MB of kept scans{rest}")

        self._session.run(clear)

    def _open_camera(self) -> None:
        if not (cameras := list_cameras()):
            self._session.notified.emit(Notice("No camera is connected", "error"))
        elif answer := dialogs.ask_camera(self._window, cameras, self._session.selection):
            camera, selection = answer
            self._session.open(camera.spec, camera.name, selection)

    def _open_stream(self, earlier: str = "") -> None:
        if address := dialogs.ask_address(self._window, earlier):
            self._session.open(address)

    def _note_source(self) -> None:
        session = self._session
        if spec := session.folder.spec if session.folder else session.spec:
            previous = next(iter(self._preferences.recent), None)
            self._preferences.note_source(spec)
            self.recent_changed.emit(self._preferences.recent)
            if previous and not NotesFile(spec).notes:
                self._offer_shapes(previous)

    def _offer_shapes(self, previous: str) -> None:
        """Only offer the last source's shapes: on another camera's view they would hide objects."""
        session, notes = self._session, NotesFile(previous).notes
        if not notes or is_demo(previous) or (session.footage and session.footage.results):
            return
        shapes = shapes_of(notes.settings)
        if any(shapes.values()) and not any(shapes_of(session.settings).values()):
            text = f"The regions and lines of {describe(previous).name} stay with it"
            use = "Use them here", lambda: session.configure(session.settings.replace(**shapes))
            session.notified.emit(Notice(text, offer=use))

    def _forget_recent(self) -> None:
        self._preferences.recent = []
        self.recent_changed.emit([])

    def _fill_recent_menu(self) -> None:
        self.recent_menu.clear()
        for spec in self._preferences.recent:
            name, place, _ = describe(spec)
            text = (f"{name}  —  {place}" if place else name).replace("&", "&&")
            self.recent_menu.addAction(text, partial(self.reopen, spec))
        self.recent_menu.addSeparator()
        if clear := self.recent_menu.addAction("&Clear List", self._forget_recent):
            clear.setEnabled(bool(self._preferences.recent))


def dropped_specs(dropped: QMimeData) -> list[str]:
    """The paths, or the address, in what is being dragged."""
    if paths := [url.toLocalFile() for url in dropped.urls() if url.isLocalFile()]:
        return paths
    text = dropped.text().strip().partition("\n")[0].strip()
    return [text] if is_address(text) else []
