"""The row above the picture: the source, its totals, the choice of panes, and the results."""

from collections import Counter
from html import escape

from PyQt6.QtWidgets import QMenu, QWidget

from vision_app._gui.actions.browsing import Browser
from vision_app._gui.look.parts import ElidedLabel, button, holder, icon_button, row, text_button
from vision_app._gui.look.theme import Theme
from vision_app._gui.review.counts import ARROWS, Counted, plural, ways_of
from vision_app._gui.session import Session
from vision_app._gui.shell.commands import Commands


class Header(QWidget):
    def __init__(
        self, session: Session, commands: Commands, theme: Theme, opening: QMenu, browser: Browser
    ) -> None:
        super().__init__()
        self._session = session
        self.name, self.totals = ElidedLabel("heading"), ElidedLabel()
        self.totals.setAccessibleName("Totals")
        opener = button(" Open", lambda: opening.popup(self.mapToGlobal(self.rect().bottomLeft())))
        theme.decorate(opener, "folder")

        chips = (text_button(action, "chip") for action in commands.layers.values())
        layers = holder(row(*chips, gap=2, margins=2), "card")
        self.export = text_button(commands.export, "primary")
        self.record = text_button(commands.record)
        snapshot, sidebar = (icon_button(a) for a in (commands.snapshot, commands.sidebar))
        tools = row(snapshot, sidebar, gap=2)
        line = row(opener, self.name, self.totals, layers, tools, self.export, self.record, gap=12)
        line.setStretchFactor(self.name, 100)  # up to the width of its text
        line.setStretchFactor(self.totals, 160)
        self.setLayout(line)
        for signal in (browser.items_changed, session.settings_changed):
            signal.connect(self._count)
        session.source_changed.connect(self._follow)
        self._follow()

    def _follow(self) -> None:
        info = self._session.info
        self.name.setText(self._session.name)
        self.name.ensurePolished()
        self.name.setMaximumWidth(self.name.fontMetrics().horizontalAdvance(self.name.text()) + 4)
        once_only = info is not None and not info.seekable
        self.export.setVisible(not once_only)
        self.record.setVisible(once_only)

    def _count(self) -> None:
        """Of all the clips, after the user's corrections."""
        session = self._session
        totals: Counter[Counted] = Counter()
        for clip in session.clips:
            totals.update(clip.counts.totals)
        words = [plural(totals["events",], "event")]
        if not session.shown or session.shown.current.has_counts:
            words.append(plural(totals["tracks",], "object"))
            for name, ways in ways_of(session.settings).items():
                counts = (f"{ARROWS[way]} {totals['crossings', name, way]:,}" for way in ways)
                words.append(" ".join([*name.split(), *counts]))
        words += [f"{totals['unsure',]:,} unsure"] if totals["unsure",] else []
        self.totals.setText("  ·  ".join(words))
        self.totals.setToolTip(f"<qt>{'<br>'.join(map(escape, words))}</qt>")
