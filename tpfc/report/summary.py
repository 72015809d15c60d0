"""The figures and words that the terminal and the report share."""

from collections.abc import Callable, Sequence
from math import inf, isfinite

import numpy as np

from tpfc_baselines import Result
from tpfc_env import Indicators, Railway, Scenario
from tpfc_env.arrays import Floats
from tpfc_env.clock import clock
from tpfc_env.flow.cost import UNSERVED_COST
from tpfc_env.flow.objective import weights
from tpfc_env.scenario.railway import directions_of


class Caution(str):
    """A warning in full. Its ``finding`` is the part for any reader, which names no setting."""

    finding: str

    def __new__(cls, finding: str, remedy: str = "") -> "Caution":
        whole = super().__new__(cls, f"{finding} {remedy}".strip())
        whole.finding = finding
        return whole


def missing_a_train(found: Indicators) -> float:
    """The passengers who miss one train or more."""
    return found.passengers * sum(found.missed_percent[1:]) / 100


def proven_bound(result: Result) -> float | None:
    """The result's lower bound, unless it has none or one that proves nothing."""
    bound = result.lower_bound
    return float(bound) if bound is not None and isfinite(bound) else None


def counted(count: float, noun: str, plural: str = "") -> str:
    """``"1 train"``, ``"1,200 trains"``."""
    return f"{count:,.0f} {noun if round(count) == 1 else plural or noun + 's'}"


def listed(items: Sequence[str]) -> str:
    """``"a"``, ``"a and b"``, ``"a, b, and c"``."""
    return " and ".join(items) if len(items) < 3 else f"{', '.join(items[:-1])}, and {items[-1]}"


def cost_sign(now: float, was: float) -> int:
    """-1 if a cost has fallen, 1 if it has risen, and 0 if a reader would see no change."""
    return 0 if abs(now - was) <= max(5e-4 * was, 1e-9) else 1 if now > was else -1


def cost_change(now: float, was: float) -> str:
    """``"12% less than"``, ``"0.5% more than"``, ``"the same as"``: a cost has no unit to give."""
    if not cost_sign(now, was):
        return "the same as"
    share = abs(now - was) / was if was > 1e-6 else inf
    amount = "" if share == inf else f"{share:,.{int(share < 0.1)}%} "
    return f"{amount}{'more' if now > was else 'less'} than"


def days_phrase(dates: Sequence[str]) -> str:
    """``"2030-03-04"``, ``"5 days from 2030-03-04 to 2030-03-08"``."""
    return dates[0] if len(dates) == 1 else f"{len(dates)} days from {dates[0]} to {dates[-1]}"


_Row = tuple[str, str, Callable[[Indicators], float]]
_ROWS: tuple[_Row, ...] = (
    ("Objective", ".6f", lambda found: found.objective),
    ("Imbalance", ".6f", lambda found: found.imbalance),
    ("Load deviation", ".4f", lambda found: found.load_deviation),
    ("People who miss a train", ",.0f", missing_a_train),
    ("Most trains missed", ",d", lambda found: max(found.most_missed)),
    ("Longest queue", ",.0f", lambda found: max(found.longest_queue)),
    ("Segments at maximum capacity", ",d", lambda found: found.segments_at_max_capacity),
    ("Waiting for trains missed, hours", ",.1f", lambda found: found.wait_outside_hours),
    ("Waiting for the train taken, hours", ",.1f", lambda found: found.wait_platform_hours),
    ("Waiting in all, hours", ",.1f", lambda found: found.wait_hours),
    ("Average wait, minutes", ",.2f", lambda found: found.mean_wait_minutes),
    ("Crowded minutes", ",.2f", lambda found: found.crowded_minutes),
    ("Trains needed", ",d", lambda found: found.trains_needed),
)
_FAILURES: tuple[_Row, ...] = (
    ("Left after the last train", ",.1f", lambda found: found.unserved),
    ("Most people over a platform's capacity", ",.1f", lambda found: found.platform_overflow),
)


def summary_rows(cases: Sequence[Indicators]) -> list[list[str]]:
    """A label, and each case's value. A broken limit has a row only if some case breaks it."""
    rows = [*_ROWS, *(row for row in _FAILURES if any(map(row[2], cases)))]
    return [[label, *(format(value(case), form) for case in cases)] for label, form, value in rows]


def scenario_sentence(scenario: Scenario | Railway) -> str:
    """The day, the line, the trains and the passengers."""
    each = directions_of(scenario)
    leaving = np.concatenate([*map(_first_departures, each)])
    stations, date = len({key for own in each for key in own.line.stations}), each[0].demand.date
    trains = f"{len(leaving)} {'trains' if len(each) == 1 else 'trips in both directions'}"
    return (
        f"{stations} stations, {trains} from {clock(leaving.min())} to {clock(leaving.max())}, "
        f"{counted(scenario.passengers, 'passenger')}{f' on {date}' if date else ''}."
    )


def _first_departures(scenario: Scenario) -> Floats:
    return scenario.departures_seconds()[
        scenario.calls.argmax(axis=0), range(1, scenario.trains + 1)
    ]


def ends_phrase(scenario: Scenario) -> str:
    """``"Alder to Cedar"``."""
    return f"{scenario.line.names[0]} to {scenario.line.names[-1]}"


def objective_sentence(scenario: Scenario | Railway, live: bool = False) -> str:
    """The objective as a sum of the terms that have weight; if ``live``, with a day's charges."""
    if not isinstance(scenario, Railway):
        return f"The objective is {_terms(scenario, live)}."
    sums = " and of ".join(dict.fromkeys(_terms(each, live) for each in scenario.directions))
    return f"The objective is the two directions' mean, by passengers, of {sums}."


def _terms(scenario: Scenario, live: bool) -> str:
    names = ("imbalance", "load deviation", "average wait", "crowded minutes")
    pairs = [*zip(weights(scenario), names, strict=True)]
    charged = "the share left after the last train" + " or above a platform's capacity" * live
    pairs.append((UNSERVED_COST * (live or scenario.open_end), charged))
    terms = [name if weight == 1 else f"{weight:.6g} * {name}" for weight, name in pairs if weight]
    return " + ".join(terms) or "0"


def search_sentences(result: Result) -> list[str]:
    """How the result was found, why the search ended, and what it proved."""
    seed = "" if result.seed is None else f", seed {result.seed}"
    sentences = [
        f"Method {result.method}{seed}: {counted(result.solves, 'solve')} in "
        f"{result.seconds:,.1f} s on {result.solver}.",
        f"Status: {result.status}.",
    ]
    if (bound := proven_bound(result)) is not None:
        gap = max(1 - bound / result.objective, 0.0) if result.objective > 1e-12 else 0.0
        sentences.append(f"Lower bound: {bound:.6f} (gap {gap:.1%}).")
    return sentences
