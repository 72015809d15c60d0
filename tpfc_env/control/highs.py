"""The LP on HiGHS."""

from typing import Any

import highspy
import numpy as np

from tpfc_env.arrays import Floats, Ints
from tpfc_env.control.backend import Basis, Sparse
from tpfc_env.errors import SolverError

_Status = highspy.HighsModelStatus
_INFEASIBLE = (_Status.kInfeasible, _Status.kUnboundedOrInfeasible)
_BASIS = highspy.HighsBasisStatus
_STATUSES = np.array([_BASIS.kLower, _BASIS.kUpper, _BASIS.kBasic], dtype=object)

# The rows are in passengers and need no scaling, and a warm start is too short to repay exact
# steepest-edge weights, so Devex is quicker.
_OPTIONS: dict[str, bool | int | str] = {
    "output_flag": False,
    "threads": 1,
    "presolve": "off",
    "solver": "simplex",
    "simplex_scale_strategy": 0,
    "simplex_dual_edge_weight_strategy": 1,
}
# The most pivots between two factorisations: HiGHS's default, and fewer where those are cheap.
_UPDATES, _LINKED_UPDATES = 5000, 100
_DUAL, _PRIMAL = 1, 4  # values of simplex_strategy; the first is its default


def run_highs(highs: highspy.Highs) -> highspy.HighsModelStatus:
    """Solve, even where other code has started HiGHS's one pool with another thread count."""
    if highs.run() == highspy.HighsStatus.kError and highs.getModelStatus() == _Status.kNotset:
        highs.setOptionValue("threads", 0)
        highs.run()
    return highs.getModelStatus()


class HighsBackend:
    """See :class:`~tpfc_env.control.backend.Backend`. It may also have links: see :meth:`link`."""

    name = "highs"
    size_limit = np.inf

    def __init__(self) -> None:
        self._highs: Any = highspy.Highs()  # its stubs lack some of its methods
        for option, value in _OPTIONS.items():
            self._highs.setOptionValue(option, value)
        self._links, self._cold = 0, True

    def link(self, count: int) -> None:
        """Begin an empty model with free columns, each equal to the sum in a row of its own.

        Only the indices of new entries count them, and they come first there. They stay basic,
        and go when the model is emptied.
        """
        self.truncate(0, 0)
        self._highs.setOptionValue("simplex_update_limit", _LINKED_UPDATES)
        own, zeros, free = np.arange(count + 1), np.zeros(count), np.full(count, np.inf)
        self._highs.addRows(count, zeros, zeros, *_packed(Sparse(0 * own, own[:0], zeros[:0])))
        entries = Sparse(own, own[:-1], zeros - 1)
        self._highs.addCols(count, zeros, -free, free, *_packed(entries))
        self._links = count

    def add_columns(self, costs: Floats, entries: Sparse) -> None:
        zeros = np.zeros(len(costs))
        self._highs.addCols(len(costs), costs, zeros, zeros, *_packed(entries))

    def add_rows(self, entries: Sparse) -> None:
        count = len(entries.starts) - 1
        self._highs.addRows(count, np.full(count, -np.inf), np.zeros(count), *_packed(entries))

    def set_costs(self, columns: Ints, costs: Floats) -> None:
        self._highs.changeColsCost(len(columns), self._places(columns), costs)

    def set_upper(self, columns: Ints, upper: Floats) -> None:
        count = len(columns)
        self._highs.changeColsBounds(count, self._places(columns), np.zeros(count), upper)

    def set_rhs(self, rows: Ints, rhs: Floats) -> None:
        count = len(rows)
        self._highs.changeRowsBounds(count, self._places(rows), np.full(count, -np.inf), rhs)

    def truncate(self, columns: int, rows: int) -> None:
        self._highs.clearSolver()
        self._cold = True
        if not (columns or rows):
            self._links = 0
            self._highs.setOptionValue("simplex_update_limit", _UPDATES)
        extra = np.arange(self._links + columns, self._highs.getNumCol(), dtype=np.int32)
        self._highs.deleteCols(len(extra), extra)
        extra = np.arange(self._links + rows, self._highs.getNumRow(), dtype=np.int32)
        self._highs.deleteRows(len(extra), extra)

    def solve(self, first: int) -> Floats | None:
        status = self._run()
        # A bad basis can stall the simplex. And where no plan exists, the dual one's prices can
        # grow too large for it to trust its proof, which the primal one does not need.
        for strategy in (_DUAL, _PRIMAL):
            if status != _Status.kOptimal and status not in _INFEASIBLE:
                status = self._run_afresh(strategy)
        if status in _INFEASIBLE:
            return None
        if status != _Status.kOptimal:
            raise SolverError(
                f"HiGHS stopped with status '{self._highs.modelStatusToString(status)}'. Check "
                "the scenario for counts or capacities of an extreme size."
            )
        self._solution = self._highs.getSolution()
        return _array(self._solution.col_value[self._links + first :])

    def prices(self) -> Floats:
        return -_array(self._solution.row_dual[self._links :])

    def get_basis(self) -> Basis:
        basic = self._highs.getBasicVariables()[1]
        columns = np.zeros(self._highs.getNumCol(), dtype=bool)
        rows = np.zeros(self._highs.getNumRow(), dtype=bool)
        columns[basic[basic >= 0]] = True
        rows[-1 - basic[basic < 0]] = True
        at_upper = (_array(self._solution.col_dual) < 0) & ~columns
        return Basis(*(part[self._links :] for part in (columns, at_upper, rows)))

    def set_basis(self, basis: Basis) -> None:
        statuses = highspy.HighsBasis()
        columns, rows = _STATUSES[2 * basis.columns + basis.at_upper], _STATUSES[1 + basis.rows]
        statuses.col_status = [_BASIS.kBasic] * self._links + columns.tolist()
        statuses.row_status = [_BASIS.kUpper] * self._links + rows.tolist()
        statuses.alien = False
        self._highs.setBasis(statuses)
        self._cold = False

    def close(self) -> None:
        self._highs.clear()

    def _places(self, numbers: Ints) -> np.ndarray:
        return (numbers + self._links).astype(np.int32)

    def _run_afresh(self, strategy: int) -> highspy.HighsModelStatus:
        self._highs.clearSolver()
        self._cold = True
        self._highs.setOptionValue("simplex_strategy", strategy)
        try:
            return self._run()
        finally:
            self._highs.setOptionValue("simplex_strategy", _DUAL)

    def _run(self) -> highspy.HighsModelStatus:
        if self._cold and self._links:
            none = np.zeros(self._highs.getNumCol() - self._links, dtype=bool)
            self.set_basis(Basis(none, none, np.ones(self._highs.getNumRow() - self._links, bool)))
        return run_highs(self._highs)


def _packed(entries: Sparse) -> tuple[int, np.ndarray, np.ndarray, np.ndarray]:
    starts, indices, values = entries
    return len(values), starts[:-1].astype(np.int32), indices.astype(np.int32), values


def _array(values: list[float]) -> Floats:
    return np.fromiter(values, np.float64, len(values))
