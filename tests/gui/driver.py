"""Works the real window as a user would, and waits for what follows."""

from pathlib import Path

import numpy as np
from PyQt6.QtCore import QMimeData, QPoint, QPointF, Qt, QTimer, QUrl
from PyQt6.QtGui import QDragEnterEvent, QDropEvent, QKeySequence, QMouseEvent, QWheelEvent
from PyQt6.QtTest import QTest
from PyQt6.QtWidgets import QApplication, QCheckBox, QFileDialog, QLineEdit

from vision_app._gui.engine.messages import Layer
from vision_app._gui.window import MainWindow

PATIENCE = 120_000  # milliseconds
LEFT, RIGHT = Qt.MouseButton.LeftButton, Qt.MouseButton.RightButton
_PLAIN = Qt.KeyboardModifier.NoModifier


class Driver:
    def __init__(self, qtbot, monkeypatch, settings=None):
        self._qtbot, self._monkeypatch = qtbot, monkeypatch
        self.window = MainWindow(settings)
        self.session, self.commands = self.window.session, self.window.commands
        self.workspace = self.window.workspace
        self.panes, self.fields = self.workspace.grid.panes, self.workspace.settings.fields
        self.window.show()
        self.window.resize(1280, 720)
        self.focus()

    def focus(self):
        self.window.activateWindow()
        self.until(self.window.isActiveWindow)

    def until(self, condition):
        self._qtbot.waitUntil(lambda: bool(condition()), timeout=PATIENCE)

    def open(self, source, *, paused=False):
        """Returns once the first frame shows."""
        self.session.open(str(source))
        self.session.control(playing=not paused)
        self.until(lambda: self.frame is not None and self.picture() is not None)

    def race(self):
        for _ in range(3):
            self.press("]")

    def play_to_end(self):
        self.race()
        if not self.session.playing and not self.session.status.ended:
            self.commands.play.trigger()
        self.until(lambda: self.session.status.ended)
        self.settle()

    def go_to(self, frame):
        """Step there, so that the model sees each frame on the way."""
        for _ in range(frame - self.frame):
            self.commands.step.trigger()
        self.until(lambda: self.frame == frame)
        self.settle()

    def settle(self):
        """Returns once all that was asked for has been done and shown."""
        views = []
        self.session.viewed.connect(views.append)
        for _ in range(2):  # the first view may have been under way already
            done = []
            self.session.send(lambda playback, done=done: done.append(playback.refresh()))
            seen = len(views)
            self.until(lambda done=done, seen=seen: done and len(views) > seen)
        self.session.viewed.disconnect(views.append)
        self.session.collect_reports()
        QApplication.processEvents()

    @property
    def frame(self):
        return self.session.status.index

    @property
    def rows(self):
        return self.session.history.rows

    def picture(self, layer=Layer.INPUT):
        pictures = self.panes[layer].pictures
        return pictures[0][..., :3] if pictures else None

    def on_screen(self, widget):
        """What the widget paints, as BGR."""
        image = widget.grab().toImage()
        pixels = np.frombuffer(image.constBits().asstring(image.sizeInBytes()), np.uint8)
        return pixels.reshape(image.height(), image.width(), 4)[..., :3]

    def message(self, containing=""):
        banner = self.window.banner
        self.until(lambda: banner.isVisible() and containing in banner.notice.text)
        return banner.notice

    def press(self, *keys):
        for key in keys:
            combination = QKeySequence(key)[0]
            target = QApplication.focusWidget() or self.window
            QTest.keyClick(target, combination.key(), combination.keyboardModifiers())

    def type_into(self, box, text):
        box.setFocus()
        self.press("Ctrl+A")
        QTest.keyClicks(box, text)
        self.press("Return")
        self.workspace.setFocus()

    def click(self, widget, at=None, button=LEFT):
        QTest.mouseClick(widget, button, pos=at or widget.rect().center())

    def hover(self, widget, at, held=Qt.MouseButton.NoButton):
        place, kind = QPointF(at), QMouseEvent.Type.MouseMove
        event = QMouseEvent(kind, place, place, Qt.MouseButton.NoButton, held, _PLAIN)
        QApplication.sendEvent(widget, event)

    def drag(self, widget, start, end):
        QTest.mousePress(widget, LEFT, pos=start)
        self.hover(widget, end, LEFT)
        QTest.mouseRelease(widget, LEFT, pos=end)

    def scroll(self, widget, at, notches):
        event = QWheelEvent(
            QPointF(at), QPointF(at), QPoint(), QPoint(0, 120 * notches),
            Qt.MouseButton.NoButton, _PLAIN, Qt.ScrollPhase.NoScrollPhase, False,
        )  # fmt: skip
        QApplication.sendEvent(widget, event)

    def spot(self, x, y, layer=Layer.INPUT):
        """Where a relative point of the frame is in its pane."""
        return self.panes[layer].projection().to_screen((x, y)).toPoint()

    def drop(self, thing):
        data = QMimeData()
        if isinstance(thing, Path):
            data.setUrls([QUrl.fromLocalFile(str(thing))])
        else:
            data.setText(thing)
        rest = Qt.DropAction.CopyAction, data, LEFT, _PLAIN
        entering = QDragEnterEvent(QPoint(300, 300), *rest)
        QApplication.sendEvent(self.window, entering)
        if entering.isAccepted():
            QApplication.sendEvent(self.window, QDropEvent(QPointF(300, 300), *rest))
        return entering.isAccepted()

    def pick_file(self, action, path):
        """The system's file dialog is the one part that is stood in for."""
        for name in ("getOpenFileName", "getSaveFileName"):
            self._monkeypatch.setattr(QFileDialog, name, lambda *_: (str(path), ""))
        self._monkeypatch.setattr(QFileDialog, "getExistingDirectory", lambda *_: str(path))
        assert action.isEnabled()
        action.trigger()

    def answer(self, ask, fill_in):
        """Call `ask`, let `fill_in` work the dialog that opens, and confirm it."""
        answered = []

        def respond():
            dialog = QApplication.activeModalWidget()
            try:
                answered.append(fill_in(dialog))
                dialog.confirm.click()
            finally:
                if dialog.isVisible():
                    dialog.reject()

        QTimer.singleShot(0, respond)
        ask()
        self.focus()
        (answer,) = answered
        return answer

    def enter_address(self, address):
        ask = self.commands.open_stream.trigger
        self.answer(ask, lambda dialog: dialog.findChild(QLineEdit).setText(address))

    def save_results(self, action, folder, *outputs):
        def fill_in(dialog):
            dialog.findChild(QLineEdit).setText(str(folder))
            for tick in dialog.findChildren(QCheckBox):
                tick.setChecked(tick.text() in outputs)

        self.until(action.isEnabled)
        self.answer(action.trigger, fill_in)
