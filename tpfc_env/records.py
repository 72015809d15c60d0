"""Structured arrays, which carry many named figures into a compiled loop as one argument."""

from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np

Record: TypeAlias = Any
"""One entry of a structured array."""
Records: TypeAlias = Any


def record_type(**names: str) -> np.dtype[Any]:
    """The type with these fields, such as ``i8="train station", f8="load"``."""
    return _aligned([(name, kind) for kind, listed in names.items() for name in listed.split()])


def record_table(columns: Mapping[str, np.ndarray]) -> Records:
    """A structured array of 64-bit numbers. A shorter column ends in zeros."""
    kinds = [(name, "f8" if part.dtype.kind == "f" else "i8") for name, part in columns.items()]
    table = np.zeros(max(map(len, columns.values())), _aligned(kinds))
    for name, column in columns.items():
        table[name][: len(column)] = column
    return table


def _aligned(fields: list[tuple[str, str]]) -> np.dtype[Any]:
    """Its fields read as attributes, in Python too, where ``NUMBA_DISABLE_JIT`` is set."""
    return np.dtype((np.record, np.dtype(fields, align=True)))
