"""Numba's disk cache, loading no more than calling a kernel needs. This uses Numba's internals."""

from functools import cache, partial
from typing import Any

from llvmlite.binding import parse_assembly, parse_bitcode
from numba.core.caching import CompileResultCacheImpl, FunctionCache
from numba.core.runtime import rtsys


class _Storage(CompileResultCacheImpl):
    """What is not in the expected form passes through unchanged, and only loads more slowly."""

    def reduce(self, cres: Any) -> Any:
        """Leave out the callees' globals. Only object mode reads them, and they import slowly."""
        *kept, last = payload = super().reduce(cres)
        is_environments = isinstance(last, tuple) and all(hasattr(e, "env_name") for e in last)
        return (*kept, ()) if is_environments else payload

    def rebuild(self, target_context: Any, payload: Any) -> Any:
        """Parse the bitcode only if another kernel is compiled against this one."""
        match payload:
            case ((name, "object", (code, bytes(bitcode))), description, *rest):
                stub = _bitcode_defining(description.llvm_cpython_wrapper_name)
                result = super().rebuild(
                    target_context, ((name, "object", (code, stub)), description, *rest)
                )
                result.library._get_module_for_linking = cache(partial(parse_bitcode, bitcode))
                return result
        return super().rebuild(target_context, payload)


def _bitcode_defining(symbol: str) -> bytes:
    """Numba looks in the machine code only for symbols that it has seen in bitcode."""
    return parse_assembly(f'define void @"{symbol}"() {{ ret void }}').as_bitcode()


class KernelCache(FunctionCache):
    _impl_class = _Storage

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        """Numba's own readies the whole compiler first, which is a quarter of a start."""
        rtsys.initialize(target_context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(sig, target_context)
