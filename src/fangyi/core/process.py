"""Settings that suit a whole process, and so are made only in fangyi's own: its command, and its workers."""

import gc
import os

_is_claimed = False


def claim_process() -> None:
    global _is_claimed
    _is_claimed = True
    # The matrices are small, so threads in the linear algebra only wait on each other.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


def collect_seldom() -> None:
    """Imports make many long-lived objects; collecting among them is a tenth of a short run."""
    gc.set_threshold(400_000)


def is_own_process() -> bool:
    return _is_claimed
