"""The LP on Gurobi."""

import os
import weakref
from contextlib import suppress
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
        self._arrays, self._columns, self._rows = open_arrays(self._model), 0, 0

    def add_columns(self, costs: Floats, entries: Sparse) -> None:
        self._arrays.add_columns(costs, entries)
        self._columns += len(costs)

    def add_rows(self, entries: Sparse) -> None:
        self._arrays.add_rows(entries)
        self._rows += len(entries.starts) - 1

    def set_costs(self, columns: Ints, costs: Floats) -> None:
        self._arrays.set("Obj", columns, costs)

    def set_upper(self, columns: Ints, upper: Floats) -> None:
        self._arrays.set("UB", columns, upper)

    def set_rhs(self, rows: Ints, rhs: Floats) -> None:
        self._arrays.set("RHS", rows, rhs)

    def truncate(self, columns: int, rows: int) -> None:
        self._arrays.update()
        self._arrays.remove(np.arange(columns, self._columns), np.arange(rows, self._rows))
        self._columns, self._rows = columns, rows
        self._arrays.update()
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
        return self._arrays.get("X", first, self._columns - first)

    def prices(self) -> Floats:
        return -self._arrays.get("Pi", 0, self._rows)

    def get_basis(self) -> Basis:
        columns = self._arrays.get("VBasis", 0, self._columns)
        rows = self._arrays.get("CBasis", 0, self._rows)
        return Basis(columns == _BASIC, columns == _AT_UPPER, rows == _BASIC)

    def set_basis(self, basis: Basis) -> None:
        self._arrays.update()
        nonbasic = np.where(basis.at_upper, _AT_UPPER, _AT_LOWER)
        columns = np.where(basis.columns, _BASIC, nonbasic)
        rows = np.where(basis.rows, _BASIC, _AT_LOWER)
        self._arrays.set("VBasis", np.arange(self._columns), columns)
        self._arrays.set("CBasis", np.arange(self._rows), rows)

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


def _free(model: Any, licence: Licence, owner: int) -> None:
    if os.getpid() == owner:
        model.dispose()
        licence.release()
