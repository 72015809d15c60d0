"""Passing arrays to and from a Gurobi model.

gurobipy passes them number by number, which takes a third of a step. The C library that it wraps
takes them whole, but only a private attribute leads to the model there. So that way is taken only
on the versions that it is tested with, and gurobipy's own is the fallback.
"""

import ctypes
from functools import cache
from itertools import pairwise
from typing import Any, Protocol

import numpy as np

from tpfc_env.arrays import Floats, Ints
from tpfc_env.control.backend import Sparse
from tpfc_env.errors import SolverError

TESTED_VERSIONS = ((14, 0),)
_OF_ROWS, _WHOLE_NUMBERS = ("RHS", "Pi", "CBasis"), ("VBasis", "CBasis")
# The arguments of each C function after the model: an int, or the address of an array or a name.
_SIGNATURES = {
    "GRBaddvars": "iiaaaaaaaa",
    "GRBaddconstrs": "iiaaaaaa",
    "GRBdelvars": "ia",
    "GRBdelconstrs": "ia",
    "GRBgetdblattrarray": "aiia",
    "GRBgetintattrarray": "aiia",
    "GRBsetdblattrlist": "aiaa",
    "GRBsetintattrlist": "aiaa",
    "GRBupdatemodel": "",
}


class Arrays(Protocol):
    """A model's columns and rows, and their attributes by Gurobi's names.

    A new column is fixed at zero, and a new row is at most zero.
    """

    def add_columns(self, costs: Floats, entries: Sparse) -> None: ...
    def add_rows(self, entries: Sparse) -> None: ...
    def remove(self, columns: Ints, rows: Ints) -> None: ...
    def update(self) -> None: ...
    def get(self, attribute: str, first: int, count: int) -> np.ndarray: ...
    def set(self, attribute: str, places: Ints, values: np.ndarray) -> None: ...


def open_arrays(model: Any) -> Arrays:
    """The quickest way to an empty model. Nothing else may add to that model or remove from it."""
    import gurobipy

    if gurobipy.gurobi.version()[:2] in TESTED_VERSIONS and (library := _library()):
        return _Whole(model, library)
    return _OneByOne(model)


@cache
def _library() -> Any:
    """The library that gurobipy has loaded, where its module leads there, as on Linux and macOS."""
    try:
        from gurobipy import _core  # type: ignore[attr-defined]

        library, types = ctypes.CDLL(_core.__file__), {"i": ctypes.c_int, "a": ctypes.c_void_p}
        for name, signature in _SIGNATURES.items():
            getattr(library, name).argtypes = [types[kind] for kind in f"a{signature}"]
    except (ImportError, OSError, AttributeError):
        return None
    return library


class _Whole:
    """Arrays go in as ``bytes``, whose address ctypes finds sooner than an array's."""

    def __init__(self, model: Any, library: Any) -> None:
        self._model, self._library = model, library
        signature = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)
        self._address_of = signature(("PyCapsule_GetPointer", ctypes.pythonapi))

    def add_columns(self, costs: Floats, entries: Sparse) -> None:
        zeros = _doubles(np.zeros(len(costs)))
        self._call("GRBaddvars", *_packed(entries), _doubles(costs), zeros, zeros, None, None)

    def add_rows(self, entries: Sparse) -> None:
        senses = b"<" * (len(entries.starts) - 1)
        self._call("GRBaddconstrs", *_packed(entries), senses, None, None)

    def remove(self, columns: Ints, rows: Ints) -> None:
        self._call("GRBdelvars", len(columns), _ints(columns))
        self._call("GRBdelconstrs", len(rows), _ints(rows))

    def update(self) -> None:
        self._call("GRBupdatemodel")

    def get(self, attribute: str, first: int, count: int) -> np.ndarray:
        whole = attribute in _WHOLE_NUMBERS
        values = np.empty(count + 1, np.intc if whole else np.double)  # an empty one has no address
        address = ctypes.byref(ctypes.c_char.from_buffer(values.data))
        function = "GRBgetintattrarray" if whole else "GRBgetdblattrarray"
        self._call(function, attribute.encode(), first, count, address)
        return values[:-1]

    def set(self, attribute: str, places: Ints, values: np.ndarray) -> None:
        whole = attribute in _WHOLE_NUMBERS
        function, pack = ("GRBsetintattrlist", _ints) if whole else ("GRBsetdblattrlist", _doubles)
        self._call(function, attribute.encode(), len(places), _ints(places), pack(values))

    def _call(self, function: str, *arguments: Any) -> None:
        # Looked up each time, so that a model that was disposed of raises and is never touched.
        address = self._address_of(self._model._cmodel, None)
        if code := getattr(self._library, function)(address, *arguments):
            raise SolverError(f"Gurobi failed with error {code} in {function}.")


def _ints(numbers: Ints) -> bytes:
    return numbers.astype(np.intc, copy=False).tobytes()


def _doubles(numbers: Floats) -> bytes:
    return numbers.astype(np.double, copy=False).tobytes()


def _packed(entries: Sparse) -> tuple[int, int, bytes, bytes, bytes]:
    starts, indices, values = entries
    return len(starts) - 1, len(values), _ints(starts), _ints(indices), _doubles(values)


class _OneByOne:
    def __init__(self, model: Any) -> None:
        self._model = model
        self._columns = self._rows = np.empty(0, dtype=object)

    def add_columns(self, costs: Floats, entries: Sparse) -> None:
        from gurobipy import Column

        added = [
            self._model.addVar(0.0, 0.0, cost, "C", "", Column(*own))
            for cost, own in zip(costs.tolist(), _split(entries, self._rows), strict=True)
        ]
        self._columns = np.concatenate([self._columns, np.fromiter(added, object, len(added))])

    def add_rows(self, entries: Sparse) -> None:
        from gurobipy import LinExpr

        added = [
            self._model.addLConstr(LinExpr(*own), "<", 0.0)
            for own in _split(entries, self._columns)
        ]
        self._rows = np.concatenate([self._rows, np.fromiter(added, object, len(added))])

    def remove(self, columns: Ints, rows: Ints) -> None:
        self._model.remove([*self._columns[columns], *self._rows[rows]])
        self._columns, self._rows = np.delete(self._columns, columns), np.delete(self._rows, rows)

    def update(self) -> None:
        self._model.update()

    def get(self, attribute: str, first: int, count: int) -> np.ndarray:
        return np.array(self._model.getAttr(attribute)[first : first + count])

    def set(self, attribute: str, places: Ints, values: np.ndarray) -> None:
        objects = self._rows if attribute in _OF_ROWS else self._columns
        self._model.setAttr(attribute, objects[places].tolist(), values.tolist())


def _split(entries: Sparse, objects: np.ndarray) -> list[tuple[list[float], list[Any]]]:
    values, targets = entries.values.tolist(), objects[entries.indices].tolist()
    return [(values[a:b], targets[a:b]) for a, b in pairwise(entries.starts.tolist())]
