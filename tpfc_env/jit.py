"""Compiling loops with Numba, once for each machine where its cache can be written."""

from collections.abc import Callable
from typing import Any

import numba


def jit(function: Callable[..., Any], **more: Any) -> Callable[..., Any]:
    """The function, compiled at its first call. It must make no NaN."""
    options: dict[str, Any] = {"error_model": "numpy", "fastmath": {"nnan", "nsz", "arcp"}, **more}
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:  # no folder for the cache can be written
        return numba.njit(**options)(function)
