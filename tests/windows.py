"""Windows' way with open files, on any system."""

import errno
import os
from pathlib import Path


def hold_open(monkeypatch, path):
    """As Excel does: the file can be read, but not removed, renamed or replaced."""

    def refusing(operation):
        def guarded(*names, **options):
            if any(Path(name).absolute() == Path(path).absolute() for name in names):
                first, second = (*map(str, names), None)[:2]
                raise PermissionError(errno.EACCES, "Access is denied", first, None, second)
            return operation(*names, **options)

        return guarded

    for name in ("unlink", "remove", "rename", "replace"):
        monkeypatch.setattr(os, name, refusing(getattr(os, name)))
