"""Kernels on disk."""

import zlib
from functools import cache, partial
from pathlib import Path
from typing import Any

import numba

from fangyi.core.process import is_own_process

_TESTED = ("0.68.",)


@cache
def source_checksum(topic: str) -> int:
    """Of a topic's models, and of how they are compiled."""
    here = Path(__file__)
    paths = [*sorted((here.parents[1] / topic / "models").rglob("*.py")), here.with_name("compiling.py")]
    return zlib.crc32(b"".join(path.read_bytes() for path in paths))


def keep_on_disk(kernel: Any) -> None:
    """Raises `RuntimeError` where no folder can be written."""
    # Numba watches only a kernel's own file, and would keep stale copies of what it calls in others. It files a kernel
    # under its qualified name.
    topic = kernel.py_func.__module__.split(".")[1]
    kernel.py_func.__qualname__ += f"_{source_checksum(topic):08x}"
    kernel.enable_caching()
    if is_own_process() and numba.__version__.startswith(_TESTED):
        kernel._cache.load_overload = partial(_load_quickly, kernel._cache)


def _load_quickly(stored: Any, signature: object, context: object) -> object:
    """Numba would first load its whole compiler and SciPy, which takes twice as long as a million people do. This
    reaches into Numba, so it is kept out of other people's processes and of releases that were not tested."""
    from numba.core.runtime import nrt

    runtime: Any = nrt.rtsys
    runtime.initialize(context)
    with stored._guard_against_spurious_io_errors():
        return stored._load_overload(signature, context)
