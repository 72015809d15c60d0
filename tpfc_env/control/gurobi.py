"""The LP on Gurobi."""

import os
import weakref
from contextlib import suppress
from itertools import pairwise
from typing import Any

import numpy as np

from tpfc_env.arrays import Floats, Ints
from tpfc_env.control.backend import Basis, Sparse
from tpfc_env.control.gurobi_arrays import open_arrays
from tpfc_env.control.gurobi_licence import Licence, acquire_licence
from tpfc_env.errors import SolverError

_OPTIMAL, _INFEASIBLE, _INTERRUPTED = 2, (3, 4), 11
_BASIC, _AT_LOWER, _AT_UPPER = 0, -1, -2

# Dual simplex from the last basis. The rows are in passengers and need no scaling, and a warm
# start is too short to repay steepest-edge weights.
_PARAMETERS = {"Method": 1, "Presolve": 0, "ScaleFlag": 0, "SimplexPricing": 0, "Threads": 1}


class GurobiBackend:
    """See :class:`~tpfc_env.control.backend.Backend`."""

    name = "gurobi"

    def __init__(self, size: int) -> None:
        licence = acquire_licence()
        self.size_limit = licence.size_limit
        if size > self.size_limit:
            licence.release()
            raise SolverError(
                f"This scenario needs {size:,} variables and the Gurobi licence admits "
                f"{self.size_limit:,}."
            )
        import gurobipy

        try:
            self._model: Any = gurobipy.Model(env=licence.env)
        except gurobipy.GurobiError as error:  # as when a licence's server has gone
            licence.release()
            raise SolverError(f"Gurobi failed: {str(error).rstrip('.')}.") from None
        self._free = weakref.finalize(self, _free, self._model, licence, os.getpid())
        for parameter, value in _PARAMETERS.items():
            self._model.setParam(parameter, value)
        # Gurobi takes Ctrl-C for itself while it solves, and can lose one that comes as it ends.
        with suppress(gurobipy.GurobiError):  # the parameter is undocumented
            self._model.setParam("GURO_PAR_NOSIGNALS", 1)
        self.columns = self.rows = np.empty(0, dtype=object)
        self._arrays = open_arrays(self._model, weakref.proxy(self))

    def add_columns(self, costs: Floats, entries: Sparse) -> None:
        from gurobipy import Column

        added = [
            self._model.addVar(0.0, 0.0, cost, "C", "", Column(values, rows))
            for cost, (values, rows) in zip(costs.tolist(), _split(entries, self.rows), strict=True)
        ]
        self.columns = np.concatenate([self.columns, np.fromiter(added, object, len(added))])

    def add_rows(self, entries: Sparse) -> None:
        from gurobipy import LinExpr

        added = [
            self._model.addLConstr(LinExpr(values, columns), "<", 0.0)
            for values, columns in _split(entries, self.columns)
        ]
        self.rows = np.concatenate([self.rows, np.fromiter(added, object, len(added))])

    def set_costs(self, columns: Ints, costs: Floats) -> None:
        self._arrays.set("Obj", columns, costs)

    def set_upper(self, columns: Ints, upper: Floats) -> None:
        self._arrays.set("UB", columns, upper)

    def set_rhs(self, rows: Ints, rhs: Floats) -> None:
        self._arrays.set("RHS", rows, rhs)

    def truncate(self, columns: int, rows: int) -> None:
        self._model.update()
        self._model.remove([*self.columns[columns:], *self.rows[rows:]])
        self.columns, self.rows = self.columns[:columns], self.rows[:rows]
        self._model.update()
        self._model.reset(1)

    def solve(self, first: int) -> Floats | None:
        status = self._optimize()
        if status != _OPTIMAL and status not in _INFEASIBLE:
            self._model.reset(1)  # a bad basis can stall the simplex; a cold start does not
            status = self._optimize()
        if status in _INFEASIBLE:
            return None
        if status != _OPTIMAL:
            raise SolverError(f"Gurobi stopped with status {status}.")
        return self._arrays.get("X", first, len(self.columns) - first)

    def prices(self) -> Floats:
        return -self._arrays.get("Pi", 0, len(self.rows))

    def get_basis(self) -> Basis:
        columns = self._read("VBasis")
        return Basis(columns == _BASIC, columns == _AT_UPPER, self._read("CBasis") == _BASIC)

    def set_basis(self, basis: Basis) -> None:
        self._model.update()
        nonbasic = np.where(basis.at_upper, _AT_UPPER, _AT_LOWER)
        columns = np.where(basis.columns, _BASIC, nonbasic)
        rows = np.where(basis.rows, _BASIC, _AT_LOWER)
        self._model.setAttr("VBasis", self.columns.tolist(), columns.tolist())
        self._model.setAttr("CBasis", self.rows.tolist(), rows.tolist())

    def close(self) -> None:
        self._free()

    def _optimize(self) -> int:
        try:
            self._model.optimize()
        except Exception as error:
            from gurobipy import GurobiError

            if isinstance(error, GurobiError):
                raise SolverError(f"Gurobi failed: {str(error).rstrip('.')}.") from None
            raise
        status = int(self._model.Status)
        if status == _INTERRUPTED:  # by Ctrl-C, where Gurobi still takes it
            raise KeyboardInterrupt
        return status

    def _read(self, attribute: str) -> Floats:
        values = self._model.getAttr(attribute)
        return np.fromiter(values, np.float64, len(values))


def _split(entries: Sparse, objects: np.ndarray) -> list[tuple[list[float], list[Any]]]:
    values, targets = entries.values.tolist(), objects[entries.indices].tolist()
    return [(values[a:b], targets[a:b]) for a, b in pairwise(entries.starts.tolist())]


def _free(model: Any, licence: Licence, owner: int) -> None:
    if os.getpid() == owner:
        model.dispose()
        licence.release()
