"""What to do, in two or three plain sentences for a director: from figures to words."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from pydantic import Field, PositiveFloat

from tpfc.report.summary import counted, listed, missing_a_train
from tpfc_env import Indicators
from tpfc_env.arrays import Floats
from tpfc_env.settings import CONFIGS, Settings, load_settings

HOLDING = "holding people back"


class ReportSettings(Settings):
    """See ``configs/report.toml``."""

    least_gain_share: float = Field(ge=0, lt=1)
    longer_wait_minutes: PositiveFloat
    longer_gap_minutes: PositiveFloat


@cache
def _settings() -> ReportSettings:
    return load_settings(ReportSettings, CONFIGS / "report.toml")


@dataclass(frozen=True, eq=False)
class Course:
    """One way to run the line. Arrays are by station, those of both directions in turn.

    Attributes:
        action: What to do, as an order: "Run the new timetable with open gates".
        gates: How the gates are run: "open gates".
        figures: Of a mean day, with its cost as the objective.
        burden: That cost without its term for uneven loads, which no passenger feels as such.
        kilometres: The length of all trips, if it is known.
        names: The stations.
        platforms: The people that each one's platform holds.
        leaving_minutes: The mean clock time at which its people leave. They come at the same times
            under every course, so a later one is a longer wait.
        gap_minutes: Its longest gap between two trains, or ``nan`` if no one boards there.
    """

    action: str
    gates: str
    figures: Indicators
    burden: float
    kilometres: float | None
    names: tuple[str, ...]
    platforms: Floats
    leaving_minutes: Floats
    gap_minutes: Floats


@dataclass(frozen=True, eq=False)
class Recommendation:
    """The advice, and what it rests on.

    Attributes:
        sentences: What to do and what that takes; what passengers get; and who loses.
        warnings: Of queues that outgrow their platforms, if the advice is followed.
        today: How the line is run now.
        retimed: The new timetable with open gates.
        best: The best other course. It is the one advised, unless it gains next to nothing.
    """

    sentences: tuple[str, ...]
    warnings: tuple[str, ...]
    today: Course
    retimed: Course
    best: Course

    @property
    def text(self) -> str:
        """The sentences as a paragraph."""
        return " ".join(self.sentences)


def recommend(
    today: Course,
    retimed: Course,
    controls: Sequence[Course],
    when: str,
    scope: str = "",
    control: str = HOLDING,
) -> Recommendation:
    """Advise the simplest course that gains more than next to nothing.

    Args:
        today: How the line is run now, with open gates.
        retimed: The new timetable with open gates.
        controls: Ways to hold people on it, the easiest first.
        when: What the figures are of, as it opens a sentence: "On this day".
        scope: What qualifies the train-kilometres: " in this direction".
        control: What to call the ``controls``, if they are not advised.
    """
    best = next((course for course in controls if not against_holding(retimed, course)), retimed)
    advised = best if _gains(today.figures.objective, best.figures.objective) else today
    reasons = []
    if advised is today and best.action != today.action:
        reasons.append("the new plan would gain next to nothing")
    if best is retimed and controls:
        cheapest = min(controls, key=lambda course: course.figures.objective)
        reasons.append(f"{control} {against_holding(retimed, cheapest)}")
    why = f", since {listed(reasons)}" * bool(reasons)
    sentences = [
        f"{advised.action}{why}; that takes {_resources(today, advised, scope)}.",
        f"{when}, {listed(_service(today.figures, advised.figures))}.",
    ]
    if advised is not today:
        sentences.append(_losers(today, advised))
    warnings = tuple(_overfull(today, advised))
    return Recommendation(tuple(sentences), warnings, today, retimed, best)


def against_holding(open_gates: Course, control: Course) -> str:
    """Why a way to hold people is not advised, as "would ..."; or nothing, if it is."""
    if not _gains(open_gates.figures.objective, control.figures.objective):
        return "would gain next to nothing"
    if _gains(open_gates.burden, control.burden):
        return ""
    missing = round(missing_a_train(control.figures))
    harm = f" and make {counted(missing, 'person', 'people')} miss a train"
    more = missing > round(missing_a_train(open_gates.figures))
    return f"would do little but even out the loads{harm * more}"


def _gains(was: float, now: float) -> bool:
    return was - now > max(_settings().least_gain_share * was, 1e-6)


def _change(now: str, was: str, unit: str = "") -> str:
    return f"{now}{unit}" + f" in place of {was}" * (now != was)


def _resources(today: Course, advised: Course, scope: str) -> str:
    def amounts(course: Course) -> tuple[str, str]:
        return f"{course.figures.trains_needed}", f"{course.kilometres or 0:,.0f}"

    (trains, kilometres), (had, ran) = now, was = amounts(advised), amounts(today)
    fleet = _change(trains, had, " train" if trains == "1" else " trains")
    same = ", the same as now" * (now == was and advised is not today)
    if advised.kilometres is None:
        return f"{fleet}{same} (no distances are given, so train-kilometres are not known)"
    return f"{fleet} and {_change(kilometres, ran, f' train-kilometres{scope}')}{same}"


def _service(old: Indicators, new: Indicators) -> list[str]:
    def both(now: float, was: float, form: str, one: str, many: str) -> str:
        return _change(text := format(now, form), format(was, form), one if text == "1" else many)

    missing = missing_a_train(new), missing_a_train(old)
    said = [both(*missing, ",.0f", " person misses a train", " people miss a train")]
    if max(missing) < 0.5:
        said = ["no one misses a train"]
    elif round(missing[0]) > round(missing[1]):
        said[0] += _fewer_miss_many(old, new)
    if (most := max(new.most_missed)) and most != max(old.most_missed):
        now = f"(now {max(old.most_missed)})"
        said.append(f"no one ever misses more than {counted(most, 'train')} {now}")
    if max(new.unserved, old.unserved) >= 0.5:
        people = both(new.unserved, old.unserved, ",.0f", " person behind", " people behind")
        said.append(f"the last train leaves {people}")
    waits = both(new.mean_wait_minutes, old.mean_wait_minutes, ".1f", "", " minutes")
    return [*said, f"the average wait is {waits}"]


def _fewer_miss_many(old: Indicators, new: Indicators) -> str:
    """What is gained where more people miss a train: the repeated misses that fall most, if any."""

    def missing(found: Indicators, trains: int) -> int:
        return round(found.passengers * sum(found.missed_percent[trains:]) / 100)

    counts = range(2, len(old.missed_percent))
    trains = max(counts, key=lambda count: missing(old, count) - missing(new, count), default=2)
    now, was = missing(new, trains), missing(old, trains)
    return f" (but those who miss {trains} or more fall from {was:,} to {now:,})" * (now < was)


def _losers(today: Course, advised: Course) -> str:
    options, said = _settings(), []
    longer = advised.leaving_minutes - today.leaving_minutes
    if losers := int((longer >= options.longer_wait_minutes).sum()):
        others = f" ({counted(losers - 1, 'other station loses', 'other stations lose')} less)"
        said.append(
            f"people at {advised.names[longer.argmax()]} wait {longer.max():.1f} minutes longer "
            f"on average{others * (losers > 1)}"
        )
    growth = np.nan_to_num(advised.gap_minutes - today.gap_minutes).round(6)
    if growth.max() >= options.longer_gap_minutes:
        worst, alike = growth.argmax(), int((growth == growth.max()).sum())
        where = advised.names[worst] + f" and {counted(alike - 1, 'other station')}" * (alike > 1)
        if alike == np.isfinite(advised.gap_minutes).sum() > 1:
            where = "every station"
        said.append(
            f"the longest gap between trains at {where} grows from "
            f"{round(today.gap_minutes[worst], 1):g} to {round(advised.gap_minutes[worst], 1):g} "
            "minutes"
        )
    if not said:
        return "At no station is the wait, or the longest gap between trains, noticeably longer."
    return f"Some lose out: {', and '.join(said)}."


def _overfull(today: Course, advised: Course) -> list[str]:
    queues = np.round(advised.figures.longest_queue)
    over = queues - advised.platforms
    if not (stations := int((over >= 1).sum())):
        return []
    worst = over.argmax()
    now = f" (now {today.figures.longest_queue[worst]:,.0f})" * (advised is not today)
    others = f" It outgrows the platform at {counted(stations - 1, 'other station')} too."
    return [
        f"The queue at {advised.names[worst]} reaches {queues[worst]:,.0f} people{now}, for a "
        f"platform that holds {advised.platforms[worst]:,.0f}.{others * (stations > 1)} The rest "
        "need a safe place to wait."
    ]
