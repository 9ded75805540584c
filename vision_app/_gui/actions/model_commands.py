"""What the user does to the model. A live one obeys at once; a file is scanned again."""

from dataclasses import replace
from math import inf
from pathlib import Path
from threading import Event

from vision_app._analysis.detector import load_namer
from vision_app._errors import ModelError
from vision_app._gui.engine.messages import LoadModel, Notice, SaveModel
from vision_app._gui.review.review import ScanReview
from vision_app._gui.session import Session
from vision_app._gui.shell.commands import Commands
from vision_app._pipeline.scan.recipe import Recipe, shapes_of
from vision_app._pipeline.scan.scanner import model_at
from vision_app._settings import Settings


class ModelCommands:
    def __init__(self, session: Session, commands: Commands) -> None:
        self._session, self._commands = session, commands
        commands.on(commands.freeze, self._freeze)
        commands.on(commands.relearn, self._relearn)
        commands.on(commands.pin, self._pin)
        commands.on(commands.plain, lambda: session.follow(session.recipe.plain()))
        commands.on(commands.labels, self._toggle_labels)
        commands.on(commands.compare, self._toggle_comparing)
        commands.on(commands.go_back, self._go_back)

    def load_model(self, path: Path) -> None:
        """A file is scanned again from its start with the model, as by `process --model`."""
        session, engine = self._session, self._session.engine
        if not engine:
            raise ModelError("Open a source first, and then load the model for it")
        if not self._is_file:
            session.send(LoadModel(path))
            return

        def read(cancel: Event) -> Settings | None:
            if not session.kernels.wait(cancel):
                return None
            from vision_app._model import BackgroundModel  # imports Numba

            return BackgroundModel.load(path).settings

        def use(settings: Settings) -> None:
            if session.engine is engine:
                session.follow(Recipe(settings.replace(**shapes_of(session.settings)), path))
                session.notified.emit(Notice(f"Loaded the model {path.name}, with its settings"))

        session.run(read, then=use)

    def save_model(self, path: Path, time: float) -> None:
        session = self._session
        review, footage = session.shown and session.shown.current, session.footage
        if not (footage and isinstance(review, ScanReview)):
            session.send(SaveModel(path))
            return

        if not review.covers(time):
            raise ModelError("The scan has not reached this frame, so there is no model of it yet")

        def save(cancel: Event) -> Notice | None:
            if not session.kernels.wait(cancel):
                return None
            with footage.reader(cancel) as source:
                model = model_at(review.scan, review.recipe, source, time)
            model.configure(review.recipe.settings)
            if cancel.is_set():
                return None
            model.save(path)
            return Notice(f"Saved the model as {path.name}", folder=path.parent)

        session.run(save)

    @property
    def _is_file(self) -> bool:
        return bool(self._session.info and self._session.info.seekable)

    def _freeze(self) -> None:
        session, is_frozen = self._session, self._commands.freeze.isChecked()
        if self._is_file:
            since = session.status.time if is_frozen else inf
            session.follow(replace(session.recipe, frozen_from=since))
        else:
            session.control(frozen=is_frozen)

    def _relearn(self) -> None:
        session = self._session
        if self._is_file:
            session.follow(replace(session.recipe, relearn_at=session.status.time))
        else:
            session.send("relearn")

    def _pin(self) -> None:
        session = self._session
        if self._is_file:
            session.follow(replace(session.recipe, pinned_at=session.status.time))
        else:
            session.send("pin")

    def _toggle_labels(self) -> None:
        session = self._session
        self._commands.labels.setChecked(False)  # until the detector has loaded
        if session.recipe.labels:
            session.follow(replace(session.recipe, labels=False))
            return
        session.notified.emit(Notice("Loading the detector. The first time, it is downloaded…"))
        session.run(
            lambda cancel: load_namer(True),
            then=lambda _: session.follow(replace(session.recipe, labels=True)),
        )

    def _toggle_comparing(self) -> None:
        session = self._session
        session.compare(None if session.compared else session.recipe)

    def _go_back(self) -> None:
        if recipe := self._session.compared:
            self._session.follow(recipe)
            self._session.compare(None)
