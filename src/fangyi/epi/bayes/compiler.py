"""Compile with JAX, set for small models: XLA's defaults suit large arrays, and take twice as long over these."""

from collections.abc import Callable
from functools import cache
from typing import Any

import jax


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
