"""The line at the foot of the window: what it waits for, and how the source and model are doing."""

from collections.abc import Callable

from PyQt6.QtWidgets import QProgressBar, QStatusBar, QWidget

from vision_app._choices import format_time
from vision_app._gui.look.parts import ElidedLabel, button, holder, label, row, set_tone
from vision_app._gui.review.review import ScanReview
from vision_app._gui.review.stored import StoredReview
from vision_app._gui.session import Session

_STORED = "Saved results. A change of settings scans their video, and leaves the folder as it is"
_WITHOUT_SOURCE = "Saved results, without their source"
_STEPS = 1000  # of a progress bar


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
        changes = session.status_changed, session.findings_changed, session.records_changed
        for signal in (*changes, session.source_changed):
            signal.connect(self._follow)
        self._follow()

    def _follow(self) -> None:
        info, status = self._session.info, self._session.status
        # A file's model has done its learning in the scan, and is not at work on this frame.
        is_past = info and info.seekable and status.state == "learning"
        self.state.setVisible(bool(status.state) and not is_past)
        self.state.setText(status.state.title())
        set_tone(self.state, str(status.state))
        recording = "Recording" if status.recording else ""
        self.waiting.setText(status.waiting or recording or self._progress())
        figures = []
        if status.index is not None:
            figures.append(f"frame {status.index:,}")
        if info:
            figures.append(f"{info.width}×{info.height}")
        if self._session.playing:
            figures.append(f"{status.rate:.0f} fps")
        if info and info.live:
            figures.append(f"{status.dropped:,} dropped")
        self.figures.setText("   ·   ".join(figures))

    def _progress(self) -> str:
        session, analysis = self._session, self._session.analysis
        review = session.shown and session.shown.current
        if (folder := session.folder) and (left := folder.clips_left):
            return f"Scanning… {len(folder.clips) - left:,} of {len(folder.clips):,} clips done"
        if not isinstance(review, ScanReview):
            is_stored = isinstance(review, StoredReview)
            return "" if not is_stored else _STORED if session.can_tune else _WITHOUT_SOURCE
        reached = max(analysis.reached, 0.0)
        if analysis.complete:
            return "Scanned"
        if not (review.scanner.is_alive() or review.scan.complete):
            return f"The scan stopped at {format_time(reached, 0)}"
        verb = "Updating the events" if review.scan.complete else "Scanning"
        share = f" {reached / session.length:.0%}" if session.info and session.info.duration else ""
        return f"{verb}…{share}"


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

    def report(self, text: str, share: float | None) -> None:
        self.text.setText(text)
        self.bar.setMaximum(0 if share is None else _STEPS)
        self.bar.setValue(round(min(share or 0, 1) * _STEPS))
        self.show()
