"""Which fangyi this is."""

import zlib
from functools import cache
from pathlib import Path

VERSION = "0.1.0"


@cache
def release() -> str:
    """With a checksum, since two checkouts can share a version number. Line endings do not count."""
    folder, checksum = Path(__file__).parents[1], 0
    for path in sorted([*folder.rglob("*.py"), *folder.rglob("*.npz"), *folder.glob("epi/*.toml")], key=Path.as_posix):
        content = path.read_bytes()
        checksum = zlib.crc32(content.replace(b"\r\n", b"\n") if path.suffix != ".npz" else content, checksum)
    return f"fangyi {VERSION} (code {checksum:08x})"
