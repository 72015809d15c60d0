"""Passing arrays to and from a Gurobi model.

gurobipy passes them number by number, which takes a quarter of a step. The C library that it wraps
takes them whole, but only a private attribute leads to the model there. So that way is taken only
on the versions that it is tested with, and gurobipy's own is the fallback.
"""

import ctypes
from functools import cache
from typing import Any, Protocol

import numpy as np

from tpfc_env.arrays import Floats, Ints
from tpfc_env.errors import SolverError

TESTED_VERSIONS = ((14, 0),)
_OF_ROWS = ("RHS", "Pi")


class Arrays(Protocol):
    """The real-valued attributes of a model's columns or rows, by Gurobi's names."""

    def get(self, attribute: str, first: int, count: int) -> Floats: ...
    def set(self, attribute: str, places: Ints, values: Floats) -> None: ...


def open_arrays(model: Any, owner: Any) -> Arrays:
    """The quickest way to a model, whose ``owner`` keeps its ``columns`` and ``rows``."""
    import gurobipy

    if gurobipy.gurobi.version()[:2] in TESTED_VERSIONS and (library := _library()):
        return _Whole(model, library)
    return _OneByOne(model, owner)


@cache
def _library() -> Any:
    """The library that gurobipy has loaded, where its module leads there, as on Linux and macOS."""
    try:
        from gurobipy import _core  # type: ignore[attr-defined]

        library = ctypes.CDLL(_core.__file__)
        whole, address = ctypes.c_int, ctypes.c_void_p
        library.GRBgetdblattrarray.argtypes = address, ctypes.c_char_p, whole, whole, address
        library.GRBsetdblattrlist.argtypes = address, ctypes.c_char_p, whole, address, address
    except (ImportError, OSError, AttributeError):
        return None
    return library


class _Whole:
    def __init__(self, model: Any, library: Any) -> None:
        self._model, self._library = model, library
        signature = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)
        self._address_of = signature(("PyCapsule_GetPointer", ctypes.pythonapi))

    def get(self, attribute: str, first: int, count: int) -> Floats:
        values = np.empty(count)
        self._call(self._library.GRBgetdblattrarray, attribute, first, count, values.ctypes.data)
        return values

    def set(self, attribute: str, places: Ints, values: Floats) -> None:
        indices, numbers = places.astype(np.intc), np.ascontiguousarray(values, dtype=np.double)
        arrays = indices.ctypes.data, numbers.ctypes.data
        self._call(self._library.GRBsetdblattrlist, attribute, len(indices), *arrays)

    def _call(self, function: Any, attribute: str, *arguments: int) -> None:
        # Looked up each time, so that a model that was disposed of raises and is never touched.
        address = self._address_of(self._model._cmodel, None)
        if code := function(address, attribute.encode(), *arguments):
            raise SolverError(f"Gurobi failed with error {code} on the attribute {attribute}.")


class _OneByOne:
    def __init__(self, model: Any, owner: Any) -> None:
        self._model, self._owner = model, owner

    def get(self, attribute: str, first: int, count: int) -> Floats:
        return np.array(self._model.getAttr(attribute)[first : first + count])

    def set(self, attribute: str, places: Ints, values: Floats) -> None:
        objects = self._owner.rows if attribute in _OF_ROWS else self._owner.columns
        self._model.setAttr(attribute, objects[places].tolist(), values.tolist())
