"""The most that fangyi reads. Each limit is far above a nation's daily use."""

from fangyi.core.notes import Note, Refusal

LIMITS = {
    "bytes": 8 * 10**9,
    "workbook_bytes": 2 * 10**9,
    "workbook_cells": 50_000_000,
    "rows": 50_000_000,
    "columns": 25_000,
    "series": 20_000,
    "years": 150,
    "points": 100_000_000,
}
# Real tables pack about 10 to 1. An archive beyond both figures is refused before it is unpacked.
LARGE_UNPACKED = 256 * 10**6
PACKING_RATIO = 200


def check(limit: str, size: int) -> None:
    if size > LIMITS[limit]:
        raise Refusal("error.limit", what=Note(f"limit.{limit}", most=LIMITS[limit]))


def check_unpacked(packed: int, unpacked: int) -> None:
    check("bytes", unpacked)
    if unpacked > max(LARGE_UNPACKED, PACKING_RATIO * packed):
        raise Refusal("error.packing", megabytes=LARGE_UNPACKED // 10**6, ratio=PACKING_RATIO)
