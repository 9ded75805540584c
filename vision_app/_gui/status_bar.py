"""The line at the foot of the window: what it waits for, and how the source and model are doing."""

from collections.abc import Callable

from PyQt6.QtWidgets import QProgressBar, QStatusBar, QWidget

from vision_app._gui.look.parts import ElidedLabel, button, holder, label, row, set_tone
from vision_app._gui.session import Session


class StatusBar(QStatusBar):
    def __init__(self, session: Session, progress: QWidget) -> None:
        super().__init__()
        self._session = session
        self.state = label(role="state")
        self.waiting = ElidedLabel("muted")
        self.figures = label(role="muted")
        self.setSizeGripEnabled(False)
        line = row(self.state, self.waiting, progress, self.figures, gap=10, margins=(6, 0, 8, 2))
        self.addPermanentWidget(holder(line), 1)
        self.setFixedHeight(self.fontMetrics().height() + 12)
        session.status_changed.connect(self._follow)
        self._follow()

    def _follow(self) -> None:
        info, status = self._session.info, self._session.status
        self.state.setVisible(bool(status.state))
        self.state.setText(status.state.title())
        set_tone(self.state, str(status.state))
        self.waiting.setText(status.waiting or ("Recording" if status.recording else ""))
        figures = []
        if status.index is not None:
            figures.append(f"frame {status.index:,}")
        if info:
            size = f"{info.width}×{info.height}"
            figures += [size, f"{status.rate:.0f} fps", f"{status.dropped:,} dropped"]
        self.figures.setText("   ·   ".join(figures))


class ProgressStrip(QWidget):
    def __init__(self, on_cancel: Callable[[], object]) -> None:
        super().__init__()
        self.text = label()
        self.bar = QProgressBar()
        self.bar.setTextVisible(False)
        self.bar.setFixedWidth(140)
        self.cancel = button("Cancel", on_cancel, "link")
        self.setLayout(row(self.text, self.bar, self.cancel, margins=(0, 0, 16, 0)))
        self.hide()

    def report(self, text: str, done: int, total: int | None) -> None:
        self.text.setText(text)
        self.bar.setMaximum(total or 0)
        self.bar.setValue(done)
        self.show()
