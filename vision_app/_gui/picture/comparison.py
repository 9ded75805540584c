"""The bar above two compared pictures: how the settings differ, and what each has found."""

from math import inf

from PyQt6.QtWidgets import QFrame

from vision_app._gui.look.parts import ElidedLabel, button, label, row, text_button, with_role
from vision_app._gui.review.counts import plural
from vision_app._gui.review.review import Review
from vision_app._gui.session import Session
from vision_app._gui.shell.commands import Commands
from vision_app._gui.sidebar.fields import spell
from vision_app._pipeline.scan.recipe import Recipe
from vision_app._settings import Settings


class ComparisonBar(QFrame):
    def __init__(self, session: Session, commands: Commands) -> None:
        super().__init__()
        self._session = session
        self.sides = ElidedLabel(), ElidedLabel()
        names = label("A", "side a"), label("B", "side b")
        back = text_button(commands.go_back, "link")
        self.keep = button("Keep B", commands.compare.trigger, "link")
        first, second = row(names[0], self.sides[0], back), row(names[1], self.sides[1], self.keep)
        layout = row(first, second, gap=20, margins=(10, 3, 4, 3))
        for side in range(2):
            layout.setStretch(side, 1)
        self.setLayout(layout)
        with_role(self, "card")
        for signal in (
            session.settings_changed,
            session.findings_changed,
            session.controls_changed,
        ):
            signal.connect(self._follow)
        self._follow()

    def _follow(self) -> None:
        session, shown = self._session, self._session.shown
        self.setVisible(session.compared is not None)
        if not (shown and shown.compared):
            return
        reviews = shown.compared, shown.current
        for text, review, other in zip(self.sides, reviews, reviews[::-1], strict=True):
            difference = _difference(review.recipe, other.recipe)
            if not difference and review is shown.current and text is self.sides[1]:
                text.setText("Change a setting to see it here")
            else:
                text.setText("   ·   ".join(filter(None, (self._tally(review), difference))))

    def _tally(self, review: Review) -> str:
        """In the looped stretch, if there is one."""
        stretch, analysis = self._session.controls.stretch, review.log.analysis
        start, end = stretch or (-inf, inf)
        objects, events = (
            sum(start <= each.end and each.start <= end for each in records)
            for records in (analysis.found.tracks, analysis.events)
        )
        text = f"{plural(objects, 'object')}, {plural(events, 'event')}"
        return text + (" so far" if not analysis.complete else " in the stretch" if stretch else "")


def _difference(recipe: Recipe, other: Recipe) -> str:
    words = [
        f"{about.title} {spell(value)}"
        for name, about in Settings.model_fields.items()
        if (value := getattr(recipe.settings, name)) != getattr(other.settings, name)
    ]
    acts = {"frozen_from": "frozen", "relearn_at": "relearned", "model": "loaded model"}
    words += [
        word
        for name, word in acts.items()
        if getattr(recipe, name) not in (getattr(other, name), inf, None)
    ]
    return ", ".join(words)
