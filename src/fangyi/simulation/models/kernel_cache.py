"""Numba's disk cache, with two changes. They reach into Numba, so they are made only to the releases tested."""

import zlib
from functools import cache
from pathlib import Path
from typing import Any

import numba

_TESTED = ("0.68.",)


@cache
def _kernel_cache() -> Any:
    from numba.core import caching
    from numba.core.runtime import nrt

    base: Any = caching.FunctionCache

    class KernelCache(base):  # type: ignore[misc]
        def load_overload(self, sig: object, target_context: object) -> object:
            """Numba would first load its whole compiler and SciPy, which takes twice as long as a million people do."""
            runtime: Any = nrt.rtsys
            runtime.initialize(target_context)
            with self._guard_against_spurious_io_errors():
                return self._load_overload(sig, target_context)

        def _index_key(self, sig: object, codegen: object) -> object:
            """Numba watches only a kernel's own file, and would keep stale copies of what it calls in others."""
            return super()._index_key(sig, codegen), source_checksum()

    return KernelCache


@cache
def source_checksum() -> int:
    return zlib.crc32(b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.rglob("*.py"))))


def keep_on_disk(kernel: Any) -> None:
    """Raises `RuntimeError` where no folder can be written."""
    if numba.__version__.startswith(_TESTED):
        kernel._cache = _kernel_cache()(kernel.py_func)
    else:
        kernel.enable_caching()
