"""The figures and words on simulated days that the terminal and the report share."""

import numpy as np

from tpfc.benchmark.statistics import SAME, Sample, wins_of
from tpfc.lateness import Outcome
from tpfc.report.cautions import data_notes
from tpfc.report.summary import Caution, cost_change, cost_sign, counted, days_phrase
from tpfc.simulating import Simulated, simulate_defaults
from tpfc_env import Railway
from tpfc_env.clock import clock
from tpfc_env.running import Incident, WorkingTimetable
from tpfc_env.scenario.railway import fleet_of

_MOST_DRAWS = 20_000_000  # days in all of a bootstrap's resamples, which it holds at once
_NOTICEABLE_SECONDS = 0.5

# What each key of [running] is, and whether only drawn days depend on it.
SETTINGS = {
    "dwell": ("Dwells: weston grows with the crowd, fixed is as timetabled", False),
    "doors": ("Doors on one side of a train", False),
    "seats": ("Seats on a train", False),
    "separation_seconds": ("Seconds from a departure to the next arrival, at least", False),
    "recovery": ("Share of a running time that a late train makes up", False),
    "run_delay_share": ("Mean delay on a run, as a share of its running time", True),
    "incidents_per_hour": ("Incidents an hour, in both directions together", True),
    "incident_median_seconds": ("Their median length, seconds", True),
    "incident_sigma": ("Standard deviation of the log of their length", True),
    "incident_max_seconds": ("The longest, seconds", True),
}


def stop_names(timetable: WorkingTimetable) -> list[str]:
    """``"Birch towards Cedar"`` for every stop, in the order of their numbers."""
    return [
        f"{name} towards {names[-1]}" if place < len(names) else f"the terminus {name}"
        for names in (each.line.names for each in timetable.directions)
        for place, name in enumerate(names, 1)
    ]


def duration(seconds: float) -> str:
    """``"45 seconds"``, ``"2 minutes"``, ``"8.5 minutes"``."""
    if seconds < 99.5:
        return counted(seconds, "second")
    return f"{seconds / 60:,.{int(seconds < 600)}f}".removesuffix(".0") + " minutes"


def incident_phrase(timetable: WorkingTimetable, incident: Incident) -> str:
    """``"8 minutes at Guanzhuang towards Sihui, 08:22"``."""
    directions = timetable.directions
    stop = directions[incident.direction].line.stations.index(incident.station)
    where = stop_names(timetable)[stop + incident.direction * directions[0].stations]
    return f"{duration(60 * incident.minutes)} at {where}, {clock(incident.time_seconds)}"


def context(simulated: Simulated) -> str:
    """Which days were run."""
    days, incidents = len(simulated.incidents), sum(map(len, simulated.incidents))
    date = simulated.result.timetable.directions[0].demand.date
    what = f"The day of {date}" if date else "The line's own day"
    if simulated.seed is not None:
        what = f"{counted(days, 'drawn day')} of demand and delays"
    elif simulated.dates:
        what = f"The delay log's {'day of ' * (days == 1)}{days_phrase(simulated.dates)}"
    said = f"{what}, with {counted(incidents, 'incident') if incidents else 'no incident'}"
    return f"{said}." + " Figures are of an average day." * (days > 1)


def notes(simulated: Simulated) -> list[str]:
    """What a reader of any figure must know. None names a setting."""
    line = simulated.result.timetable.line
    assumed = {*simulated.assumed} & {*settings_in_use(simulated)}
    kinds = {
        "dwell times": {"dwell", "doors", "seats"},
        "how closely and how fast trains can run": {"separation_seconds", "recovery"},
        "the delays": {key for key, (_, drawn) in SETTINGS.items() if drawn},
    }
    guesses = "; ".join(kind for kind, keys in kinds.items() if keys & assumed)
    gates = "the gates stay open"
    if simulated.unregulated:
        gates = "the controller decides the gates, which otherwise stay open"
    said = [
        f"Assumed, and not measured on this line: {guesses}." * bool(guesses),
        f"The plan's station sheets and gate quotas are not applied: {gates}."
        * bool(simulated.original),
        "This is one direction, so no delay comes round from the other."
        * (not isinstance(line, Railway)),
    ]
    return [*data_notes(line), *filter(None, said)]


def dwell_warning(simulated: Simulated) -> Caution | None:
    """That the trains run late with no delay at all, if they do; and which keys to set."""
    percent, result = simulated.late_by_dwells_percent, simulated.result
    if percent <= simulate_defaults().late_by_dwells_percent:
        return None
    running = result.timetable.running
    assumed = "assumed " * bool({"dwell", "doors", "seats"} & {*simulated.assumed})
    return Caution(
        f"Even with no incident, the {assumed}dwell times alone make {percent:.0f}% of departures "
        f"more than {duration(result.on_time_seconds)} late. If your trains keep time on such a "
        "day, these figures overstate delay and the time to recover.",
        f"Dwells grow with the crowd at each door: give a train's real doors on one side and its "
        f"seats with --running doors=N --running seats=N (now {running.doors} and "
        f"{running.seats}). Or keep the timetable's dwells with --running dwell=fixed.",
    )


def settings_in_use(simulated: Simulated) -> dict[str, str]:
    """The keys of ``[running]`` that bear on these days, with their values."""
    running = simulated.result.timetable.running
    idle = ("doors", "seats") * (running.dwell == "fixed")
    values = {
        key: getattr(running, key)
        for key, (_, drawn) in SETTINGS.items()
        if key not in idle and not (drawn and simulated.seed is None)
    }
    return {key: value if isinstance(value, str) else f"{value:g}" for key, value in values.items()}


def settings_sentence(simulated: Simulated) -> str:
    """The controller and those settings, as ``--running`` takes them."""
    said, values = f"Controller: {simulated.result.controller}.", settings_in_use(simulated)
    for label, assumed in (("Given", False), ("Assumed, until --running sets them", True)):
        if own := [key for key in values if (key in simulated.assumed) == assumed]:
            said += f" {label}: {', '.join(f'{key}={values[key]}' for key in own)}."
    return said


def figure_rows(simulated: Simulated) -> list[list[str]]:
    """A label and each outcome's value, all in units that a passenger would know."""
    outcomes, within = simulated.outcomes, duration(simulated.result.on_time_seconds)

    def row(label: str, name: str, form: str, scale: float = 1.0) -> list[str]:
        return [label, *(format(scale * each.mean(name), form) for each in outcomes)]

    rows = [
        row("Passengers", "passengers", ",.0f"),
        row("People who miss a train", "miss_a_train", ",.0f"),
        row("Waiting, hours", "wait_hours", ",.1f"),
        row("Delay on board, hours", "late_hours", ",.1f"),
        row(f"Departures within {within}", "on_time_percent", ".1%", 0.01),
        row("Latest departure, minutes late", "most_late_seconds", "z,.1f", 1 / 60),
    ]
    failures = {"Left after the last train": "unserved", "Above a platform's capacity": "overflow"}
    for label, name in failures.items():
        if any(each.mean(name) >= 0.05 for each in outcomes):
            rows.append(row(label, name, ",.1f"))
    lines = [each.timetable.line for each in outcomes]
    resources: dict[str, list[object]] = {
        "Trips": [sum(own.trains for own in each.timetable.directions) for each in outcomes],
        "Trains needed": [line.trains_needed() for line in lines],
        "Trains in the fleet": [fleet_of(line) or "not given" for line in lines],
    }
    return rows + [[label, *map(str, own)] for label, own in resources.items() if len({*own}) > 1]


def opening(simulated: Simulated) -> list[str]:
    """Two or three sentences for a director: what survives the delays, and where they grow."""
    result, unregulated = simulated.result, simulated.unregulated
    said = [_plan_verdict(simulated) if simulated.original else _service(simulated)]
    if unregulated:
        change = _paired(result, unregulated, "running it unregulated")[1]
        what = "plan" if simulated.original else "timetable"
        said.append(f"Regulated, the {what} {change}{_price(result, unregulated)}.")
    return [*said, growth(result)]


def _price(regulated: Outcome, unregulated: Outcome) -> str:
    """What gets worse under regulation, as the end of a sentence; or nothing."""
    missing, missed, punctual, was_punctual = (
        round(each.mean(name))
        for name in ("miss_a_train", "on_time_percent")
        for each in (regulated, unregulated)
    )
    worse = [
        f"{missing:,} people miss a train in place of {missed:,}" * (missing > missed),
        f"{punctual}% of departures are punctual in place of {was_punctual}%"
        * (punctual < was_punctual),
    ]
    return f"; {' and '.join(filter(None, worse))}" * any(worse)


def growth(outcome: Outcome) -> str:
    """The station and the run that add most to a train's lateness."""
    figures, names, places = outcome.stops, stop_names(outcome.timetable), []
    calls = outcome.timetable.calls
    for added, is_run in ((figures.added_at_station, False), (figures.added_on_run, True)):
        stop, most, where = np.nanargmax(added), float(np.nanmax(added)), "at"
        if is_run:
            under_way = calls["calls_before"][calls["stop"] == stop].any()
            where = "on the run to" if under_way else "before trips begin at"
        if most >= _NOTICEABLE_SECONDS:
            places.append((most, f"{where} {names[stop]} ({duration(most)} a train)"))
    delay = "Beyond any incident itself, delay" if outcome.mean("incidents") else "Delay"
    if not places:
        return f"{delay} grows noticeably at no station and on no run."
    where = " and ".join(place for _, place in sorted(places, reverse=True))
    return f"{delay} grows most {where}."


def recovery(simulated: Simulated, outcome: Outcome) -> str:
    """How long the line takes to recover from a day's last incident; nothing, if none has one."""
    minutes, within = outcome.each_day("recovery_minutes"), duration(outcome.on_time_seconds)
    if not len(minutes := minutes[~np.isnan(minutes)]):
        return ""
    recovered = minutes[np.isfinite(minutes)]
    if len(outcome.days) == 1:
        which = "the last incident" if len(simulated.incidents[0]) > 1 else "the incident"
        if not len(recovered):
            return (
                f"The line does not recover from {which} within the window: a last train is still "
                f"more than {within} late."
            )
        if not recovered[0]:
            return f"After {which}, no departure is more than {within} late."
        return (
            f"The line recovers {duration(60 * recovered[0])} after {which}: from then on, no "
            f"departure is more than {within} late."
        )
    said = f"Of {counted(len(minutes), 'day')} with an incident, the line "
    if not len(recovered):
        return f"{said}recovers within the window on none: a last train is over {within} late."
    median = duration(60 * float(np.median(recovered)))
    said += (
        f"recovers on {len(recovered):,}, typically {median} after the day's last incident: from "
        f"then on, no departure is more than {within} late."
    )
    left = len(minutes) - len(recovered)
    return said + f" On {left:,} it does not recover within the window." * bool(left)


def _service(simulated: Simulated) -> str:
    outcome = simulated.unregulated or simulated.result
    change = cost_change(outcome.mean("cost"), simulated.punctual_costs[1])
    return (
        f"{'Without regulation' if simulated.unregulated else 'As the trains really run'}, "
        f"{outcome.mean('on_time_percent'):.1f}% of departures are within "
        f"{duration(outcome.on_time_seconds)} of the timetable, and that costs passengers "
        f"{change} punctual trains would."
    )


def _plan_verdict(simulated: Simulated) -> str:
    assert simulated.original is not None
    was, now = simulated.punctual_costs
    planned = simulated.unregulated or simulated.result
    sign, change = _paired(planned, simulated.original, "the original timetable")
    verdict = f"The plan's gain {('survives', 'may not survive', 'does not survive')[sign + 1]} "
    verdict += "the delays" if any(simulated.incidents) else "real running"
    if cost_sign(now, was) >= 0:
        verdict = "The plan's timetable has no gain for delays to take away"
    return f"{verdict}: it {change}; with punctual trains it costs {_change(now, was)}."


def _paired(ours: Outcome, theirs: Outcome, them: str) -> tuple[int, str]:
    """-1 if ours costs less, 0 if that may be chance, and else 1; and by how much, in words."""
    options, days, was = simulate_defaults(), len(ours.days), theirs.mean("cost")
    samples = [Sample(each.each_day("cost")[None]) for each in (ours, theirs)]
    resamples = min(options.resamples, _MOST_DRAWS // days)
    wins = wins_of(samples[0], samples[1], SAME * was, options.confidence, resamples)
    mean, low, high = wins.difference.mean, wins.difference.low, wins.difference.high
    sign = -1 if cost_sign(was + mean, was) < 0 else 1
    said = f"costs passengers {cost_change(was + mean, was)} {them}"
    if low is None or high is None:
        return sign, said
    first, last = (_change(was + end, was) for end in sorted((low, high), key=abs))
    if first == last == _change(was, was):
        return sign, said
    first = first.removesuffix(" less" if high < 0 else " more" if low > 0 else "")
    return sign * (high < 0 or sign > 0), (
        f"{said} ({options.confidence:.0%} interval: {first} to {last}), and is the better on "
        f"{wins.wins:,} of {days:,} days"
    )


def _change(now: float, was: float) -> str:
    """``"12% less"``, ``"0.5% more"``, ``"the same"``."""
    return cost_change(now, was).rsplit(" ", 1)[0]
