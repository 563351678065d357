"""Compile with JAX, set for small models: XLA's defaults suit large arrays, and take twice as long over these."""

import os
from collections.abc import Callable
from functools import cache
from typing import Any

import jax

# A solver's day is a few dozen operations, and dispatching each costs more than doing it. Under this setting such a
# loop is one kernel. It can be given only here, before JAX's first use, and an XLA that lacks it ignores it.
_WHOLE_LOOPS = "--xla_backend_extra_options=xla_cpu_small_while_loop_byte_threshold=1000000"
if "xla_backend_extra_options" not in os.environ.get("XLA_FLAGS", ""):
    os.environ["XLA_FLAGS"] = f"{os.environ.get('XLA_FLAGS', '')} {_WHOLE_LOOPS}".strip()


def compiled(function: Callable[..., Any]) -> Callable[..., Any]:
    return jax.jit(function, compiler_options=_options())


@cache
def _options() -> dict[str, Any]:
    """The older code generator is the quicker, where there still is one."""
    options = {"xla_cpu_use_fusion_emitters": False}
    try:
        jax.jit(abs, compiler_options=options).lower(0.0).compile()
    except jax.errors.JaxRuntimeError:
        return {}
    return options
