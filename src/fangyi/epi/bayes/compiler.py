"""Compile with JAX, set for small models: XLA's defaults suit large arrays, and take twice as long over these."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import jax

# A solver's day is a few dozen operations, and dispatching each costs over ten times as much as doing it. Under this
# setting such a loop is one kernel. An XLA that lacks it ignores it.
_WHOLE_LOOPS = "--xla_backend_extra_options=xla_cpu_small_while_loop_byte_threshold=1000000"


def compiled(function: Callable[..., Any]) -> Callable[..., Any]:
    return jax.jit(function, compiler_options=_OPTIONS)


def _options() -> dict[str, Any]:
    """The older code generator is the quicker, where there still is one."""
    options = {"xla_cpu_use_fusion_emitters": False}
    try:
        with _whole_loops():
            jax.jit(abs, compiler_options=options).lower(0.0).compile()
    except jax.errors.JaxRuntimeError:
        return {}
    return options


@contextmanager
def _whole_loops() -> Iterator[None]:
    """XLA takes this setting only from the environment, which it reads once, at JAX's first use."""
    flags = os.environ.get("XLA_FLAGS")
    if "xla_backend_extra_options" not in (flags or ""):
        os.environ["XLA_FLAGS"] = f"{flags or ''} {_WHOLE_LOOPS}".strip()
    try:
        yield
    finally:
        if flags is None:
            del os.environ["XLA_FLAGS"]
        else:
            os.environ["XLA_FLAGS"] = flags


# On import, so that no model's arithmetic is JAX's first use.
_OPTIONS = _options()
