"""Everything that the user can ask for, once: its words, key and icon, and when it can be had.

Menus and buttons show these actions. Whichever part carries one out connects to it.
"""

from collections.abc import Callable
from math import inf

from PyQt6.QtGui import QAction, QActionGroup, QKeySequence
from PyQt6.QtWidgets import QWidget

from vision_app._gui.engine.messages import Layer
from vision_app._gui.look.theme import Scheme, Theme
from vision_app._gui.picture.pane import DESCRIPTIONS
from vision_app._gui.review.stored import StoredReview
from vision_app._gui.session import Session

_ICON_COLOURS = {
    **dict.fromkeys(("video", "images", "camera", "stream", "results", "demo"), "accent"),
    "line": "warning",
    "keep": "good",
    "reject": "danger",
    "watch": "good",
    "ignore": "violet",
    "ground": "accent",
    "pin": "muted",
}


class Commands:
    def __init__(self, window: QWidget, session: Session, theme: Theme) -> None:
        self._window, self._session, self._theme = window, session, theme
        add, toggle = self._add, self._toggle

        self.open_video = add("Open &Videos…", "Ctrl+O", "video", "Videos")
        self.open_folder = add(
            "Open Folder of V&ideos or Images…", "Ctrl+Shift+O", "images", "Folder"
        )
        self.open_camera = add("Open &Camera…", "Ctrl+K", "camera", "Camera")
        self.open_stream = add("Open &Stream…", "Ctrl+U", "stream", "Stream")
        self.open_results = add("Open Resul&ts…", "Ctrl+Shift+R", "results", "Results")
        self.open_demo = add("Try the &Demo", "Ctrl+D", "demo", "Try the demo")
        self.openers = (
            self.open_video, self.open_folder, self.open_camera, self.open_stream,
            self.open_results, self.open_demo,
        )  # fmt: skip
        self.close_source = add("C&lose", "Ctrl+W")
        self.frame_rate = add("&Frame Rate…")
        self.clear_scans = add("Clear &Kept Scans")
        self.distrust = add("Stop Tr&usting This Camera")
        self.export = add("&Export…", "Ctrl+E", short="Export…", tip="Save videos and tables")
        self.record = add("Rec&ord…", "Ctrl+R")
        self.snapshot = add("Save S&napshot…", "Ctrl+P", "snapshot")
        self.save_plot = add("Save &Plot Data…")
        self.quit = add("&Quit", "Ctrl+Q")

        self.play = add("&Play", "Space")
        self.step = add("&Next Frame", ".", "forward")
        self.step_back = add("P&revious Frame", ",", "back")
        self.skip = add("&Forward 5 Seconds", "Right")
        self.skip_back = add("&Back 5 Seconds", "Left")
        self.rewind, self.to_end = add("Go to &Start", "Home"), add("Go to En&d", "End")
        self.faster, self.slower = add("F&aster", "]"), add("Slo&wer", "[")
        self.loop = toggle("&Loop", "L", "loop", tip="Start over at the end")
        self.begin_stretch = add("Begin Stretch &Here", "B")
        self.end_stretch = add("&End Stretch Here", "E")
        self.clear_stretch = add("&Clear Stretch", "Shift+L", tip="Stop looping this stretch")

        self.next_event = add("&Next Event", "N", "opened")
        self.previous_event = add("P&revious Event", "Shift+N", "raised")
        self.play_event = add("&Play This Event", "V", "play", "Play", "Play just this event")
        self.keep = add("&Keep", "K", "keep", tip="Keep these events, or accept what is unsure")
        self.reject = add("Re&ject", "X", "reject", tip="Take these out of every count")
        self.add_event = add(
            "&Add Event from Stretch", "A", short="Add", tip="Make an event of the chosen stretch"
        )
        self.trim_event = add(
            "&Trim Event to Stretch", "Shift+A", short="Trim", tip="Cut an event to the stretch"
        )
        self.annotate = add("&Label and Note…", "M", short="Label or note…")
        self.select_all = add("&Select All Events", "Ctrl+A")

        self.freeze = toggle("&Freeze Learning", "F", "freeze", "Freeze", "Learn nothing more")
        self.relearn = add("&Relearn", "R", "reset", tip="Learn the background anew from here")
        self.pin = add("&Pin Reference", "P", "pin", tip="Measure drift from the present subspace")
        self.plain = add("Und&o Freeze, Relearn, Pin and Loaded Model")
        self.compare = toggle(
            "Compare Settin&gs", "C", "compare", "Compare",
            "Hold these settings as A, and see your next changes beside them",
        )  # fmt: skip
        self.suggest = add(
            "S&uggest Rank and Step…", "S", "suggest", "Suggest…",
            "Try ranks and steps on the chosen stretch",
        )  # fmt: skip
        self.labels = toggle(
            "&Name Objects", "", "label", "Name", "Label each person, vehicle and animal"
        )
        self.go_back = add("Go &Back to A", short="Back to A", tip="Drop the changes in B")
        self.load_model, self.save_model = add("Load &Model…"), add("Save Mo&del…")
        self.load_settings = add("&Load Settings…", "Ctrl+L", short="Load…")
        self.save_settings = add("&Save Settings…", "Ctrl+S", short="Save…")
        self.reset_settings = add("Reset &All Settings")
        self.copy_command = add(
            "&Copy Command Line", "Ctrl+Shift+C", short="Copy command",
            tip="Copy the process command with these settings",
        )  # fmt: skip

        self.watch = add("Draw &Watched Region", "W", "watch", "Watch")
        self.ignore = add("Draw &Ignored Region", "I", "ignore", "Ignore")
        self.line = add("Draw Counting &Line", "T", "line", "Line")
        self.ground = add("Set &Ground Plane", "Shift+G", "ground", "Ground")
        self.delete_region = add("&Delete Region or Line", "", "delete", "Delete")
        self.undo, self.redo = add("&Undo", "Ctrl+Z", "undo"), add("&Redo", "", "redo")
        self.redo.setShortcuts([QKeySequence("Ctrl+Shift+Z"), QKeySequence("Ctrl+Y")])

        self.layers = {
            layer: toggle(layer.title(), str(number), tip=DESCRIPTIONS[layer])
            for number, layer in enumerate(Layer, 1)
        }
        self.zoom_in, self.zoom_out = add("Zoom &In", "+"), add("Zoom &Out", "-")
        self.zoom_in.setShortcuts([QKeySequence("+"), QKeySequence("=")])
        self.pans = {
            (right, down): add(f"&{way}", f"Shift+{way}")
            for way, right, down in (
                ("Left", -1, 0),
                ("Right", 1, 0),
                ("Up", 0, -1),
                ("Down", 0, 1),
            )
        }
        self.fit = add("&Fit", "0")
        self.widen, self.narrow = add("Plot &More Time", "Ctrl+["), add("Plot L&ess Time", "Ctrl+]")
        self.log = toggle("&Logarithmic Scale", "G", short="log")
        self.plots = toggle("&Plots", "Ctrl+J")
        self.sidebar = toggle("&Sidebar", "Ctrl+B", "sidebar")
        self.full_screen = toggle("F&ull Screen", "F11")
        self.schemes: dict[Scheme, QAction] = {
            "system": toggle("&System"),
            "light": toggle("&Light"),
            "dark": toggle("&Dark"),
        }
        self.keys, self.about_plots = add("&Keys", "F1"), add("What the &Plots Mean", "Shift+F1")
        one_scheme = QActionGroup(window)
        for action in self.schemes.values():
            one_scheme.addAction(action)

        changes = session.status_changed, session.controls_changed, session.settings_changed
        for signal in (*changes, session.source_changed):
            signal.connect(self._follow)
        self._follow()

    def on(self, action: QAction, handler: Callable[[], object]) -> None:
        """Have `handler` carry `action` out. A failure becomes a message in the window."""
        action.triggered.connect(lambda: self._session.attempt(handler))

    def _add(
        self, text: str, key: str = "", icon: str = "", short: str = "", tip: str = ""
    ) -> QAction:
        action = QAction(self._window)
        action.setShortcut(QKeySequence(key))
        action.setIconVisibleInMenu(False)
        self._window.addAction(action)
        self._word(action, text, short, tip)
        if icon:
            self._theme.decorate(action, icon, _ICON_COLOURS.get(icon, "text"))
        return action

    def _toggle(
        self, text: str, key: str = "", icon: str = "", short: str = "", tip: str = ""
    ) -> QAction:
        action = self._add(text, key, icon, short, tip)
        action.setCheckable(True)
        return action

    def _word(self, action: QAction, text: str, short: str = "", tip: str = "") -> None:
        plain = text.replace("&", "").rstrip("…")
        key = action.shortcut().toString(QKeySequence.SequenceFormat.NativeText)
        action.setText(text)
        action.setIconText(short or plain)
        action.setToolTip(f"{tip or plain.capitalize()}{f'  ({key})' if key else ''}")

    def _follow(self) -> None:
        session, status = self._session, self._session.status
        footage, recipe = session.footage, session.recipe
        is_open, seen = footage is not None, status.index is not None
        live = bool(footage and footage.info.live)
        seekable = bool(footage and footage.info.seekable)
        tunable = is_open and session.can_tune
        is_stored = bool(session.shown and isinstance(session.shown.current, StoredReview))
        available = (
            (is_open or session.is_opening, [self.close_source]),
            (tunable, [self.copy_command, self.freeze, self.load_model]),
            (tunable, [self.watch, self.ignore, self.line, self.ground, self.labels]),
            (session.can_tune, [self.load_settings, self.reset_settings]),
            (is_open, [self.zoom_in, self.zoom_out, self.fit, self.widen, self.narrow]),
            (is_open and not status.recording, [self.play, self.step]),  # a pause would be a hole
            (is_open and not live, [self.faster, self.slower]),
            (seen, [self.snapshot, self.save_plot]),
            (seen and tunable, [self.relearn, self.pin]),
            (seen and not is_stored, [self.save_model]),
            (recipe != recipe.plain(), [self.plain]),
            (seekable, [self.step_back, self.skip, self.skip_back, self.rewind, self.loop]),
            (seekable, [self.to_end, self.export, self.begin_stretch, self.end_stretch]),
            (session.is_trusted, [self.distrust]),
            (seekable, [self.add_event, self.trim_event]),
            (seekable and tunable, [self.compare, self.suggest]),
            (seekable and not (session.folder or (footage and footage.results)), [self.frame_rate]),
            (session.compared is not None, [self.go_back]),
            (session.controls.stretch is not None, [self.clear_stretch]),
            (seen and not seekable and not status.ended, [self.record]),
        )
        for condition, actions in available:
            for action in actions:
                action.setEnabled(condition)
        self.freeze.setChecked(session.controls.frozen or recipe.frozen_from < inf)
        self.compare.setChecked(session.compared is not None)
        self.labels.setChecked(recipe.labels)
        self.loop.setChecked(session.controls.loop)
        self._word(self.play, "&Pause" if session.playing else "&Play")
        self._theme.decorate(self.play, "pause" if session.playing else "play")
        self._word(self.record, "St&op Recording" if status.recording else "Rec&ord…")
        self._theme.decorate(self.record, "stop" if status.recording else "record", "danger")
