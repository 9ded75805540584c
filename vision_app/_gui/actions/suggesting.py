"""Suggest: a table of what other ranks and steps give on the chosen stretch."""

from threading import Event

from PyQt6.QtCore import Qt, QTimer
from PyQt6.QtWidgets import QDialog, QHeaderView, QTableWidget, QTableWidgetItem, QWidget

from vision_app._choices import format_time
from vision_app._gui.engine.workers import Worker, lower_priority
from vision_app._gui.look.parts import STRETCH, button, column, label, row
from vision_app._gui.session import Session
from vision_app._gui.shell.commands import Commands
from vision_app._gui.shell.status_bar import ProgressStrip
from vision_app._gui.sidebar.fields import spell
from vision_app._pipeline.suggesting import LONGEST, Score, best_of, trials

_COLUMNS = "Rank", "Step", "Objects", "Events", "Found", "Stray", ""
_ABOUT = (
    "Found is how much it marks of the objects that travel, as most trials see them. Stray is how "
    "much of the picture it marks besides, such as a fan or a patch of sun."
)
_PROGRESS_MILLISECONDS = 100


class Suggestions(QDialog):
    """It stays open beside the window, so that a row can be compared there."""

    def __init__(self, parent: QWidget, session: Session, commands: Commands) -> None:
        super().__init__(parent)
        self._session, self._present = session, session.settings
        self._worker: Worker | None = None
        self.scores: list[Score] = []  # as they are listed
        self._latest: list[Score] = []  # these two are written by the worker
        self._share = 0.0
        self.heading, self.verdict = label(role="heading"), label(wrap=True)
        self.table = table = QTableWidget(0, len(_COLUMNS))
        table.setAccessibleName("Trials")
        table.setHorizontalHeaderLabels(_COLUMNS)
        table.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Stretch)
        table.horizontalHeader().setHighlightSections(False)
        table.verticalHeader().hide()
        table.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 8)
        table.setShowGrid(False)
        table.setTabKeyNavigation(False)
        table.setEditTriggers(QTableWidget.EditTrigger.NoEditTriggers)
        table.setSelectionBehavior(QTableWidget.SelectionBehavior.SelectRows)
        table.setSelectionMode(QTableWidget.SelectionMode.SingleSelection)
        self.strip = ProgressStrip(self._stop)
        self.strip.cancel.setText("Stop")
        self.compare = button("Compare", lambda: session.attempt(self._compare))
        self.confirm = button("Use", lambda: session.attempt(self._use), "primary")
        self.confirm.setDefault(True)
        buttons = row(self.strip, STRETCH, button("Close", self.reject), self.compare, self.confirm)
        about = label(_ABOUT, "hint", wrap=True)
        self.setLayout(column(self.heading, self.verdict, table, about, buttons, margins=20))
        self.setWindowTitle("Suggest")
        self.resize(600, 440)
        self._timer = QTimer(self)
        self._timer.timeout.connect(self._follow)
        self.finished.connect(self._stop)
        session.source_changed.connect(self.reject)
        commands.on(commands.suggest, self._start)

    def _start(self) -> None:
        session, footage = self._session, self._session.footage
        assert footage
        self._stop()
        first = max(min(session.status.time - LONGEST / 2, session.length - LONGEST), 0.0)
        start, end = session.controls.stretch or (first, session.length)
        end, self._present = min(end, start + LONGEST), session.settings
        self._latest, self._share = [], 0.0

        def search(cancel: Event) -> None:
            lower_priority()
            if session.kernels.wait(cancel):
                with footage.reader(cancel) as source:
                    report = lambda share: setattr(self, "_share", share)  # noqa: E731
                    for scores in trials(source, self._present, start, end, report):
                        if cancel.is_set():
                            return
                        self._latest = scores

        self._worker = session.run(search)
        self.heading.setText(f"Ranks and steps, from {format_time(start)} to {format_time(end)}")
        self._timer.start(_PROGRESS_MILLISECONDS)
        self._follow()
        self.show()

    def _stop(self) -> None:
        if self._worker:
            self._worker.cancel.set()

    def _follow(self) -> None:
        is_running = bool(self._worker and self._worker.is_alive())
        scores = sorted(self._latest, key=lambda s: (s.trial.settings.rank, s.trial.settings.step))
        best = best_of(scores, self._present) if scores else None
        if scores != self.scores:
            self.scores = scores
            self._list(best)
        for each in (self.compare, self.confirm):
            each.setEnabled(bool(scores))
        self.strip.report("Trying…", self._share)
        words = "" if is_running else "Nothing was tried."
        if best and (settings := best.trial.settings) == self._present:
            words = "Nothing does clearly better than your settings"
        elif best:
            words = f"Rank {settings.rank} with step {spell(settings.step)} does best"
        self.verdict.setText(words + (" so far." if is_running else ".") * bool(best))
        if not is_running:
            self.strip.hide()
            self._timer.stop()

    def _list(self, best: Score | None) -> None:
        self.table.setRowCount(len(self.scores))
        for place, score in enumerate(self.scores):
            trial, settings = score.trial, score.trial.settings
            remarks = ["yours"] * (settings == self._present) + ["best"] * (score is best)
            found = "–" if score.found is None else f"{score.found:.0%}"
            cells = settings.rank, spell(settings.step), trial.objects, trial.events, found
            for number, text in enumerate((*cells, f"{score.stray:.2%}", ", ".join(remarks))):
                cell = QTableWidgetItem(str(text))
                cell.setTextAlignment(Qt.AlignmentFlag.AlignCenter)
                self.table.setItem(place, number, cell)
            if score is best:
                self.table.selectRow(place)

    def _apply(self) -> None:
        tried = self.scores[self.table.currentRow()].trial.settings
        self._session.configure(self._session.settings.replace(rank=tried.rank, step=tried.step))

    def _compare(self) -> None:
        self._session.compare(self._session.compared or self._session.recipe)
        self._apply()

    def _use(self) -> None:
        self._apply()
        self._session.compare(None)
        self.accept()
