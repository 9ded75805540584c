"""Numba's disk cache, checked for damage and quick to load. This uses Numba's internals."""

import pickle
import zlib
from typing import Any

from numba.core.caching import CompileResultCacheImpl, FunctionCache
from numba.core.runtime import rtsys
from numba.core.serialize import dumps


class _Checked(CompileResultCacheImpl):
    """Damaged machine code would crash the process, so each kernel is stored with a checksum."""

    def reduce(self, cres: Any) -> Any:
        # The last item is the callees' globals. Only object mode reads them, and they import SciPy.
        stored = dumps((*super().reduce(cres)[:-1], ()))
        return zlib.crc32(stored), stored

    def rebuild(self, target_context: Any, payload: Any) -> Any:
        checksum, stored = payload
        if zlib.crc32(stored) != checksum:
            return None
        return super().rebuild(target_context, pickle.loads(stored))


class KernelCache(FunctionCache):
    _impl_class = _Checked

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        """Numba's own readies the whole compiler first, which is a quarter of a start."""
        rtsys.initialize(target_context)
        try:
            return self._load_overload(sig, target_context)
        except Exception:  # unpickling a damaged file can raise anything
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        try:
            super().save_overload(sig, data)
        except OSError:
            pass  # a full disk only means compiling again the next time
        except Exception:  # the index is damaged
            self.flush()
            super().save_overload(sig, data)
