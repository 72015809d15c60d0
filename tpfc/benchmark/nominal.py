"""The nominal day's best timetable, used unchanged: what an operator gets with no daily search."""

from tpfc_baselines import Result, Search, Stop
from tpfc_baselines.settings import Overrides
from tpfc_env import Evaluator, InputError
from tpfc_env.settings import Settings, validate

FELL_BACK = "fell back"
"""The status of a run on a day on which the timetable is infeasible."""


class NominalSettings(Settings):
    """The benchmark fills this in by a search on the nominal day, unless the row does."""

    headways_seconds: tuple[int, ...]


def nominal(evaluator: Evaluator, stop: Stop, seed: int = 0, settings: Overrides = None) -> Result:
    """Solve one timetable. If it is infeasible, fall back on the one that the searches start from.

    That is the original timetable wherever it is feasible, as it is on every drawn day.
    """
    headways = validate(NominalSettings, settings or {}, "The settings of 'nominal'")
    try:
        timetable = evaluator.scenario.check_headways(headways.headways_seconds)
    except InputError as error:
        raise InputError(f"The settings of 'nominal': {error}") from None
    with Search("nominal", evaluator, stop, seed) as search:
        if search.start(timetable).headways_seconds != timetable:
            search.status = FELL_BACK
    return search.result()
