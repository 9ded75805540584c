"""Which source owns which folder of the output. Kept on disk, so that reruns agree."""

import json
import os
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from itertools import chain
from pathlib import Path

from vision_app._errors import OutputError
from vision_app._files import atomic_write, free_name, name_key
from vision_app._fingerprint import fingerprint
from vision_app._json import parse_json
from vision_app._results import folder as results
from vision_app._results.summary import read_summary
from vision_app._running.batch_tables import BATCH_TABLES
from vision_app._running.index import INDEX, VERSION
from vision_app._running.index_page import INDEX_PAGE
from vision_app._sources import is_live, safe_name, source_identity, source_label, source_name
from vision_app._sources.live.addresses import without_passwords

_REGISTER = ".vision-app-sources.json"
_LOCK = ".vision-app-sources.lock"
_LOCK_TIMEOUT = 60.0  # seconds
_QUALIFYING_FOLDERS = 3  # at most this many of a source's parents go into its name


class Register:
    def __init__(self, folder: Path, owners: dict[str, str]) -> None:
        self._folder = folder
        self.owners = owners  # a folder's name to its source's real path or `source_identity`

    def assign(self, sources: Sequence[str]) -> list[str]:
        """A folder's name for each source: the one it had, or else the shortest that is unique."""
        identities = _identities(sources, source_identity)
        # Version 0.1 stored more of an address, which may include a secret.
        stored_as = _identities(sources, partial(source_label, hide=without_passwords))
        renewed = dict(zip(stored_as, identities, strict=True))
        self.owners = {name: renewed.get(owner, owner) for name, owner in self.owners.items()}
        names = {identity: name for name, identity in self.owners.items()}
        newcomers = {
            identity: source
            for identity, source in zip(identities, sources, strict=True)
            if identity not in names
        }
        abandoned = self._abandoned(set(identities)) if newcomers else {}
        choices = {identity: _candidate_names(source) for identity, source in newcomers.items()}
        demand = Counter(key for options in choices.values() for key in set(map(name_key, options)))
        taken = {name_key(name) for name in (*self.owners, INDEX, INDEX_PAGE, *BATCH_TABLES)}
        for identity, source in newcomers.items():
            uncontested = (name for name in choices[identity] if demand[name_key(name)] == 1)
            name = (
                self._inherit(source, abandoned.get(source_name(source), []))
                or next((name for name in uncontested if name_key(name) not in taken), None)
                or free_name(
                    source_name(source),
                    lambda name: name_key(name) in taken or demand[name_key(name)] > 1,
                )
            )
            taken.add(name_key(name))
            names[identity], self.owners[name] = name, identity
        return [names[identity] for identity in identities]

    def release_if_unused(self, name: str) -> None:
        if not os.path.lexists(self._folder / name):
            self.owners.pop(name, None)

    def _abandoned(self, present: set[str]) -> dict[str, list[str]]:
        """Folders whose file is no longer where it was, by that file's name."""
        found = defaultdict(list)
        for name, owner in self.owners.items():
            if owner not in present and Path(owner).is_absolute() and not os.path.lexists(owner):
                for old_name in {safe_name(Path(owner).stem), safe_name(Path(owner).name)}:
                    found[old_name].append(name)
        return found

    def _inherit(self, source: str, candidates: list[str]) -> str | None:
        """The folder that a source had before it was moved, or else an unfinished one."""
        if not candidates:
            return None
        digest = fingerprint(Path(source))
        former = (
            name
            for name in candidates
            if (summary := read_summary(self._folder / name))
            and summary.origin.get("source") == digest
        )
        unfinished = (
            name
            for name in candidates
            if name == source_name(source) and not results.must_be_kept(self._folder / name)
        )
        if name := next(chain(former, unfinished), None):
            candidates.remove(name)
        return name


@contextmanager
def editing_register(folder: Path) -> Iterator[Register]:
    """Other runs into the same folder wait meanwhile."""
    with results.reporting_failure(folder):
        if folder.exists() and not folder.is_dir():
            raise OutputError(f"cannot write to {folder}: it is a file, not a folder")
        with results.locked(folder, _LOCK, _LOCK_TIMEOUT):
            before = _read(folder / _REGISTER)
            register = Register(folder, dict(before))
            yield register
            if register.owners != before:
                _write(folder / _REGISTER, register.owners)


def _read(path: Path) -> dict[str, str]:
    try:
        stored = parse_json(path.read_bytes())
        if stored["version"] > VERSION:
            raise OutputError(
                f"{path} was written by a newer vision-app; upgrade, or choose another folder"
            )
        owners = stored["folders"].items()
        return {name: str(owner) for name, owner in owners if _is_plain(name)}
    except FileNotFoundError:
        return {}
    except (ValueError, KeyError, TypeError, AttributeError):
        raise OutputError(f"{path} is damaged; delete it, or choose another folder") from None


def _write(path: Path, owners: dict[str, str]) -> None:
    if not owners:
        path.unlink()
        return
    with atomic_write(path) as file:
        file.write(json.dumps({"version": VERSION, "folders": owners}, indent=1).encode())


def _identities(sources: Sequence[str], describe: Callable[[str], str]) -> list[str]:
    seen: Counter[str] = Counter()
    identities = []
    for source in sources:
        # What does not exist may be a mistyped address, with a password in it.
        path = source if os.path.lexists(source) else source_label(source)
        identity = describe(source) if is_live(source) else os.path.realpath(path)
        seen[identity] += 1  # addresses may differ in nothing but their secrets
        identities.append(identity if seen[identity] == 1 else f"{identity} #{seen[identity]}")
    return identities


def _candidate_names(source: str) -> list[str]:
    """Best first: `door`, `door-monday`, `door-cam1-monday`, `door-mp4`."""
    name = source_name(source)
    if is_live(source):
        return [name]
    path = Path(os.path.abspath(source_label(source)))  # noqa: PTH100 (a link keeps its name)
    parents = path.parts[1:-1]
    qualifiers = ["-".join(parents[-depth:]) for depth in range(1, _QUALIFYING_FOLDERS + 1)]
    qualifiers += [path.suffix[1:], "-".join([*parents[-1:], path.suffix[1:]])]
    return [name, *(safe_name(f"{name}-{qualifier}") for qualifier in qualifiers if qualifier)]


def _is_plain(name: str) -> bool:
    return Path(name).name == name and not name.startswith(".")
