"""Takes jobs from one queue, a given number at a time. Cameras do not count towards that."""

from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import AbstractContextManager
from contextvars import copy_context
from threading import Event

from vision_app._running.job import Job, Progress
from vision_app._running.outcome import Observer, Outcome

Attempt = Callable[[Job, Event, Callable[[Progress], None]], Outcome]


def run_in_lanes(
    jobs: Sequence[Job],
    count: int,
    new_lane: Callable[[], AbstractContextManager[Attempt]],
    observer: Observer,
    cancel: Event,
) -> None:
    """A lane is a thread that takes one job after another, and runs it with `new_lane`'s function.

    A camera may never end, so a lane whose job proves to be live starts a new lane in its place.
    That is known only once the source is open, since an address may also be a recording.
    """
    waiting, context = deque(jobs), copy_context()
    lanes: list[Future[None]] = []

    def add_lane() -> None:
        lanes.append(threads.submit(context.copy().run, serve))

    def serve() -> None:
        handed_over = Event()

        def progressed(progress: Progress) -> None:
            observer.progressed(job, progress)
            if progress.live and not handed_over.is_set():
                handed_over.set()
                add_lane()

        with new_lane() as attempt:
            while not (cancel.is_set() or handed_over.is_set()):
                try:
                    job = waiting.popleft()
                except IndexError:
                    return
                observer.started(job)
                observer.finished(attempt(job, cancel, progressed))

    with ThreadPoolExecutor(count + len(jobs), thread_name_prefix="vision-app-lane") as threads:
        for _ in range(count):
            add_lane()
        for lane in lanes:  # the list grows meanwhile
            lane.result()
