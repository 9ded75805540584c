"""A batch from start to end: find the sources, give each a folder, run them, sum them up."""

import os
import secrets
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from threading import Event

from vision_app._analysis.detector import load_namer
from vision_app._choices import DEFAULT_SAVE, OF_EVERY_FRAME, Grouping, Selection
from vision_app._errors import OutputError, SettingsError
from vision_app._results import folder as results
from vision_app._running.cluster import run_on_cluster
from vision_app._running.in_turn import run_continuously, run_in_turn
from vision_app._running.index import refuse_foreign_index, write_index
from vision_app._running.job import Job, asks_for_tracks
from vision_app._running.off_thread import QueuedObserver
from vision_app._running.outcome import Observer, Outcome, Status
from vision_app._running.parts import is_part
from vision_app._running.pool import run_on_processes
from vision_app._running.register import editing_register
from vision_app._settings import Settings
from vision_app._sources import (
    STANDARD_INPUT,
    expand,
    is_address,
    is_live,
    is_single_image,
    source_label,
)

_RESULT_NAMES = results.NAMES | {results.REPLACEMENT}


def default_save(
    settings: Settings, selection: Selection, grouping: Grouping = Grouping()
) -> frozenset[str]:
    """What to save without --save."""
    usual = DEFAULT_SAVE - OF_EVERY_FRAME if selection.skim else DEFAULT_SAVE
    return usual | {"tracks"} if asks_for_tracks(settings, grouping) else usual


def find_sources(
    specs: Sequence[str | Path], folder: Path, warn: Callable[[str], None] = lambda line: None
) -> list[str]:
    """The sources that these paths, patterns and addresses name, without any results."""
    return expand(specs, ignore=partial(_is_output, Path(os.path.realpath(folder))), warn=warn)


def run_batch(
    specs: Sequence[str | Path],
    folder: Path,
    settings: Settings,
    save: frozenset[str],
    selection: Selection,
    *,
    grouping: Grouping = Grouping(),
    overwrite: bool = False,
    model: Path | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    continuous: bool = False,
    observer: Observer | None = None,
    cancel: Event | None = None,
    warn: Callable[[str], None] = warnings.warn,
) -> list[Outcome]:
    """An outcome for each source, in order. Raises only for a fault of the batch as a whole.

    `observer` and `warn` are called on this thread. Setting `cancel`, or Ctrl-C, ends it early.
    """
    cancel = cancel or Event()
    sources = find_sources(specs, folder, warn)
    _check_usage(sources, jobs, scheduler, continuous)
    if selection.clock and len(sources) > 1 and not continuous:
        raise SettingsError("--clock dates one recording: give one source, or add --continuous")
    if selection.skim:
        _check_skim(save, carries_model=continuous or model is not None)
    if grouping.labels and not scheduler:  # fail at once, and download a model only once
        load_namer(grouping.labels)
    save = save | {"model"} if continuous else save
    folder_is_new = not os.path.lexists(folder)
    with editing_register(folder) as register:
        names = register.assign(sources)
        indexed = len(register.owners) > 1 or sources != list(map(str, specs))
        if indexed:
            refuse_foreign_index(folder)
            save |= {"thumbnail"}  # for index.html
    for line in _warnings_about(sources, selection, continuous):
        warn(line)
    run = secrets.token_hex(8)
    planned = [
        Job(source, folder / name, settings, save, selection, overwrite, model, "", run, grouping)
        for source, name in zip(sources, names, strict=True)
    ]
    planned[1:] = [replace(job, selection=replace(selection, clock=None)) for job in planned[1:]]

    queued = QueuedObserver(observer, cancel)
    queued.planned(planned)
    if continuous:
        work = partial(run_continuously, planned)
    elif scheduler:
        work = partial(run_on_cluster, planned, scheduler)
    elif (count := min(jobs, len(planned))) > 1:
        work = partial(run_on_processes, planned, count)
    else:
        work = partial(run_in_turn, planned)
    try:
        queued.run(partial(work, queued, cancel))
    finally:
        outcomes = [queued.outcomes.get(j.folder, Outcome(j, Status.INTERRUPTED)) for j in planned]
        with editing_register(folder) as register:
            # In a larger batch, a failed source keeps its name, so that a rerun names all alike.
            if len(names) == 1:
                register.release_if_unused(names[0])
            if indexed:
                try:
                    write_index(folder, outcomes, register.owners, warn)
                except PermissionError as error:  # the results themselves are whole
                    warn(f"{results.why_refused(error, folder)}; run this again to renew it")
        if folder_is_new:
            with suppress(OSError):
                folder.rmdir()  # only if it is empty
    return outcomes


def _check_usage(sources: list[str], jobs: int, scheduler: str | None, continuous: bool) -> None:
    if len(sources) > 1 and all(not is_live(each) and is_single_image(each) for each in sources):
        folder = source_label(str(Path(sources[0]).parent))
        raise SettingsError(
            f"to read {len(sources)} images as one video, give their folder: {folder}"
        )
    if jobs < 1:
        raise SettingsError(f"--jobs must be at least 1 (got {jobs})")
    if continuous and (jobs > 1 or scheduler):
        raise SettingsError("--continuous takes its files in turn: drop --jobs and --scheduler")
    if jobs > 1 and scheduler:
        raise SettingsError("with --scheduler, the cluster's workers take the place of --jobs")
    if jobs > 1 and len(sources) > 1 and STANDARD_INPUT in sources:
        raise SettingsError("standard input cannot be handed to a worker: drop --jobs")
    for source in sources if scheduler else ():
        if is_live(source) and not is_address(source):
            raise SettingsError(f"a cluster cannot read {source_label(source)}: drop --scheduler")


def _check_skim(save: frozenset[str], *, carries_model: bool) -> None:
    if outputs := sorted(save & OF_EVERY_FRAME):
        raise SettingsError(
            f"skimming leaves frames out, so it cannot save {' or '.join(outputs)};"
            " clips and excerpts show each event"
        )
    if carries_model:
        raise SettingsError(
            "skimming starts the model anew before each event: drop --model and --continuous"
        )


def _warnings_about(sources: list[str], selection: Selection, continuous: bool) -> Iterator[str]:
    if continuous and selection.end is None and (first := next(filter(is_live, sources[:-1]), "")):
        yield f"with --continuous, the sources after {source_label(first)} wait until it ends"


def _is_output(output: Path, path: Path) -> bool:
    """Whether `path` is the output folder, or a result of this or any other run."""
    try:
        if path.is_dir() and (path.resolve() == output or _holds_only_results(path)):
            return True
        # Results lie as deep as replacement.partial/clips/event-0001.mp4.
        nearby = (path, *path.parents[:2])
        return any(part.name in _RESULT_NAMES and results.is_begun(part.parent) for part in nearby)
    except OutputError:  # a newer version wrote these results
        return True
    except OSError:
        return False


def _holds_only_results(folder: Path) -> bool:
    return results.is_begun(folder) and all(
        path.name in _RESULT_NAMES or path.name.startswith(".") or is_part(path)
        for path in folder.iterdir()
    )
