"""Works the real window as a user would, and waits for what follows."""

import sys
import time
from pathlib import Path

import numpy as np
from PyQt6.QtCore import QMimeData, QPoint, QPointF, Qt, QTimer, QUrl
from PyQt6.QtGui import QDragEnterEvent, QDropEvent, QKeySequence, QMouseEvent, QWheelEvent
from PyQt6.QtTest import QTest
from PyQt6.QtWidgets import QApplication, QFileDialog, QLineEdit

from vision_app._gui.engine.messages import Layer
from vision_app._gui.timeline.lanes import BAR_HEIGHT, EVENTS_HEIGHT
from vision_app._gui.window import MainWindow

PATIENCE = 30  # seconds
LEFT, RIGHT = Qt.MouseButton.LeftButton, Qt.MouseButton.RightButton
_PLAIN = Qt.KeyboardModifier.NoModifier


def _surface(widget):
    return widget.viewport() if hasattr(widget, "viewport") else widget


class Driver:
    def __init__(self, monkeypatch, settings=None):
        self._monkeypatch, self._faults = monkeypatch, []
        report = sys.excepthook  # pytest-qt's, which fails the test only once it is over
        monkeypatch.setattr(sys, "excepthook", lambda *f: (self._faults.append(f), report(*f)))
        self.window = MainWindow(settings)
        self.session, self.commands = self.window.session, self.window.commands
        self.workspace = self.window.workspace
        self.panes, self.fields = self.workspace.grid.panes, self.workspace.settings.fields
        self.timeline, self.plot = self.workspace.timeline, self.workspace.timeline.plot
        self.browser = self.workspace.browser
        self.window.show()
        self.window.resize(1280, 720)
        self.focus()

    def focus(self):
        self.window.activateWindow()
        self.until(self.window.isActiveWindow)

    def until(self, condition):
        deadline = time.monotonic() + PATIENCE
        while not condition():
            assert not self._faults
            assert time.monotonic() < deadline, self.window.banner.notice.text
            time.sleep(0.003)  # Qt's own waiting would keep the GIL from the window's threads
            QApplication.processEvents()

    def open(self, source, *, paused=False):
        """Returns once the first frame shows."""
        earlier = self.session.engine
        self.session.open(str(source), playing=not paused)
        self.until(lambda: self.session.engine not in (earlier, None))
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
        self.session.seek(frame / self.session.info.rate)
        self.until(lambda: self.frame == frame)
        self.settle()

    def settle(self, *, scanned=True):
        """Returns once all that was asked for has been done and shown."""
        session = self.session
        if scanned and session.info.seekable:
            self.until(lambda: session.analysis.complete)
            self.until(lambda: session.compared_analysis.complete or not session.compared)
        self._redraw()
        if not session.playing:
            inspectors = session.engine.inspectors
            self.until(lambda: all(each.request in (None, each.served) for each in inspectors))
            self._redraw()
        session.collect_reports()
        self.browser.refresh()
        self.plot.draw()
        QApplication.processEvents()

    def _redraw(self):
        views = []
        self.session.viewed.connect(views.append)
        for _ in range(3):  # one view may be waiting, and one under way
            seen = len(views)
            self.session.send("redraw")
            self.until(lambda seen=seen: len(views) > seen)
        self.session.viewed.disconnect(views.append)

    @property
    def spans(self):
        return [(round(event.start, 1), round(event.end, 1)) for event in self.session.events]

    @property
    def verdicts(self):
        return [item.verdict for item in self.browser.items if item.record]

    @property
    def totals(self):
        self.browser.refresh()
        return self.window.header.totals.text()

    @property
    def frame(self):
        return self.session.status.index

    @property
    def rows(self):
        return self.session.analysis.rows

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
        for tab in (self.workspace.settings, self.workspace.regions):
            if tab.isAncestorOf(box):
                self.workspace.tabs.setCurrentWidget(tab)
        for fold in self.workspace.settings.folds.values():
            fold.set_opened(fold.opened or fold.isAncestorOf(box))
        box.setFocus()
        self.press("Ctrl+A")
        QTest.keyClicks(box, text)
        self.press("Return")
        self.workspace.setFocus()

    def click(self, widget, at=None, button=LEFT):
        QTest.mouseClick(_surface(widget), button, pos=at or widget.rect().center())

    def hover(self, widget, at, held=Qt.MouseButton.NoButton):
        place, kind = QPointF(at), QMouseEvent.Type.MouseMove
        event = QMouseEvent(kind, place, place, Qt.MouseButton.NoButton, held, _PLAIN)
        QApplication.sendEvent(_surface(widget), event)

    def drag(self, widget, start, end, modifier=_PLAIN):
        QTest.mousePress(_surface(widget), LEFT, modifier, start)
        self.hover(widget, end, LEFT)
        QTest.mouseRelease(_surface(widget), LEFT, pos=end)

    def scroll(self, widget, at, notches):
        event = QWheelEvent(
            QPointF(at), QPointF(at), QPoint(), QPoint(0, 120 * notches),
            Qt.MouseButton.NoButton, _PLAIN, Qt.ScrollPhase.NoScrollPhase, False,
        )  # fmt: skip
        QApplication.sendEvent(_surface(widget), event)

    def spot(self, x, y, layer=Layer.INPUT):
        """Where a relative point of the frame is in its pane."""
        return self.panes[layer].projection().to_screen((x, y)).toPoint()

    def moment(self, time, lane="bar"):
        """Where a time is in one of the timeline's lanes."""
        area = self.plot.area_of("events" if lane == "bar" else lane)
        share = {"bar": BAR_HEIGHT, "events": EVENTS_HEIGHT}.get(lane, 0.5)
        return QPoint(round(self.plot.x_of(time)), round(area.bottom() - share * area.height()))

    def choose_stretch(self, start, end):
        self.drag(
            self.plot, self.moment(start), self.moment(end), Qt.KeyboardModifier.ShiftModifier
        )

    def drop(self, thing):
        data = QMimeData()
        if not isinstance(thing, str):
            paths = [thing] if isinstance(thing, Path) else thing
            data.setUrls([QUrl.fromLocalFile(str(path)) for path in paths])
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
        self._monkeypatch.setattr(QFileDialog, "getOpenFileNames", lambda *_: ([str(path)], ""))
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

    def save_results(self, action, folder, *outputs, scope=""):
        """`scope` is some of the words of the choice of what to export."""

        def fill_in(dialog):
            dialog.folder.setText(str(folder))
            for name, tick in dialog.ticks.items():
                tick.setChecked(name in outputs)
            if scope:
                next(radio for radio in dialog.scopes if scope in radio.text()).click()

        self.until(action.isEnabled)
        self.answer(action.trigger, fill_in)
