"""What the subproblem asks of an LP solver."""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

from tpfc_env.arrays import Bools, Floats, Ints


class Sparse(NamedTuple):
    """Compressed columns or rows: entry ``n`` spans ``starts[n]:starts[n + 1]``."""

    starts: Ints
    indices: Ints
    values: Floats


@dataclass(frozen=True, eq=False)
class Basis:
    """Which columns and rows are basic, and which other columns sit at their upper bound."""

    columns: Bools
    at_upper: Bools
    rows: Bools


class Backend(Protocol):
    """A persistent LP: minimise ``costs @ x`` with ``A @ x <= rhs`` and ``0 <= x <= upper``."""

    name: str
    size_limit: float
    """The most columns, and the most rows, that the licence admits."""

    def add_columns(self, costs: Floats, entries: Sparse) -> None: ...
    def add_rows(self, entries: Sparse) -> None: ...
    def set_costs(self, columns: Ints, costs: Floats) -> None: ...
    def set_upper(self, columns: Ints, upper: Floats) -> None: ...
    def set_rhs(self, rows: Ints, rhs: Floats) -> None: ...
    def get_basis(self) -> Basis: ...
    def set_basis(self, basis: Basis) -> None: ...
    def close(self) -> None: ...

    def truncate(self, columns: int, rows: int) -> None:
        """Keep only the first columns and rows, and forget every earlier solve."""

    def solve(self, first: int) -> Floats | None:
        """The optimal ``x[first:]``, or ``None`` if there is none."""

    def prices(self) -> Floats:
        """What one more unit of each row's ``rhs`` would save."""
