"""Runs `watch` on made-up cameras, with a clock that follows their frames."""

import threading
from datetime import datetime, timedelta, timezone
from unittest.mock import patch

from tests.footage import backdrop
from tests.made_up import BOX, SIZE, detection
from vision_app._choices import Grouping
from vision_app._pipeline.pipeline import Pipeline
from vision_app._results import Results
from vision_app._running.watching import camera
from vision_app._running.watching.limits import Keep
from vision_app._running.watching.plan import USUAL_SAVE, Camera, Plan
from vision_app._running.watching.receivers.outbox import Receiver
from vision_app._running.watching.watching import watch
from vision_app._settings import Settings
from vision_app._sources import Damage, Frame, Source, SourceInfo

RATE = 5
TEN = datetime(2027, 3, 1, 10, tzinfo=timezone(timedelta(hours=1)))
PICTURE = backdrop(SIZE).astype("uint8")


def quiet(start, end, step=1 / RATE):
    return [(start + number * step, detection()) for number in range(round((end - start) / step))]


def busy(start, end):
    return [(time, detection(BOX)) for time, _ in quiet(start, end)]


def outage(start, end):
    return [(time, None) for time in range(start, end, 5)]


class Listener(Receiver):
    def __init__(self):
        self.notices, self.online = [], []

    def start(self):
        pass

    def send(self, notice):
        self.notices.append(notice)

    def set_online(self, camera, is_online):
        self.online.append(is_online)

    def close(self):
        pass


class Scripted(Source):
    """A step is (seconds, a detection or None while it is down), or something to call."""

    damage = Damage()

    def __init__(self, folder, began=TEN):
        super().__init__(None)
        self.info = SourceInfo("any", "any", *SIZE, RATE, live=True)
        self.folder, self.began, self.time = folder, began, 0.0
        self.listener, self.warnings = Listener(), []

    def frames(self, start=0.0):
        raise AssertionError("`run` gives results, in place of the model")

    def run(self, *steps, keep=Keep(), save=USUAL_SAVE, grouping=Grouping(), **settings):  # noqa: B008
        def detect_all(*arguments, **options):
            for index, step in enumerate(flat):
                if callable(step):
                    step()
                    continue
                self.time, found = step
                if found:
                    yield Frame(index, self.time, PICTURE), found
                else:
                    self.while_lost()
            cancel.set()

        def now():
            return self.began + timedelta(seconds=self.time)

        flat = [each for step in steps for each in ([step] if callable(step) else step)]
        cancel = threading.Event()
        chosen = Settings(**settings), frozenset(save)
        plan = Plan((Camera("yard", "0", "any", *chosen, grouping=grouping),), keep)
        with (
            patch.object(camera, "open_selected", lambda *_: self),
            patch.object(Pipeline, "detect_all", detect_all),
        ):
            watch(plan, self.folder, [self.listener], cancel, str, self.warnings.append, now)
        return self

    def told(self):
        return [notice.get("kind", notice["type"]) for notice in self.listener.notices]

    def names(self):
        return sorted(path.name[11:] for path in self.folder.glob("yard/*/") if path.is_dir())

    def hours(self):
        return [Results.open(path.parent) for path in sorted(self.folder.glob("yard/*/*y.json"))]
