"""Which fangyi this is. Workers are asked through this function, so its name and place must not change."""

import zlib
from functools import cache
from pathlib import Path

import fangyi


@cache
def release() -> str:
    """With a checksum, since two checkouts can share a version number. Line endings do not count."""
    folder, checksum = Path(fangyi.__file__).parent, 0
    for path in sorted([*folder.rglob("*.py"), *folder.rglob("*.npz")], key=Path.as_posix):
        content = path.read_bytes()
        checksum = zlib.crc32(content.replace(b"\r\n", b"\n") if path.suffix == ".py" else content, checksum)
    return f"fangyi {fangyi.__version__} (code {checksum:08x})"
