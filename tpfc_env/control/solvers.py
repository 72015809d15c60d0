"""The choice between Gurobi and HiGHS."""

import logging
from functools import cache

from tpfc_env.control.backend import Backend
from tpfc_env.errors import InputError, SolverError

SOLVERS = ("auto", "gurobi", "highs")


def check_solver(solver: str) -> None:
    """Refuse a solver name that we do not know."""
    if solver not in SOLVERS:
        raise InputError(f"Unknown solver '{solver}'. Choose from {', '.join(SOLVERS)}.")


def open_backend(solver: str, size: int) -> Backend:
    """An empty LP on a solver that admits ``size`` columns."""
    check_solver(solver)
    if solver != "highs":
        from tpfc_env.control.gurobi import GurobiBackend

        try:
            return GurobiBackend(size)
        except SolverError as error:
            give_up_gurobi(solver, error)
    from tpfc_env.control.highs import HighsBackend

    return HighsBackend()


def give_up_gurobi(solver: str, error: SolverError) -> None:
    """Raise if the user asked for Gurobi by name. Otherwise say, once, that HiGHS takes over."""
    if solver == "gurobi":
        raise SolverError(
            f"{error} Install a full Gurobi licence (`tpfc doctor` shows the present one), or use "
            'HiGHS, which gives the same values: solver="highs", or --solver highs.'
        ) from None
    _notice(f"{error} Using HiGHS, which gives the same values.")


@cache
def _notice(message: str) -> None:
    logging.getLogger("tpfc").warning(message)
