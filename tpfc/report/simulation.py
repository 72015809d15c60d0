"""The report on days with real dwells and delays: what survives them, and where they grow."""

from collections.abc import Callable, Iterator, Mapping

import numpy as np
from markupsafe import Markup

from tpfc.lateness import Outcome
from tpfc.plots.running import plot_by_station, plot_lateness, plot_running
from tpfc.report import html
from tpfc.report import simulation_words as words
from tpfc.report.opening import remedies_section
from tpfc.report.summary import counted, ends_phrase, objective_sentence, scenario_sentence
from tpfc.simulating import Simulated, simulate_defaults
from tpfc_env import Scenario
from tpfc_env.arrays import Floats

_INCIDENTS_LISTED = 12


def simulation_report_html(simulated: Simulated) -> str:
    """One page on the days that were simulated."""
    line, dwells = simulated.result.timetable.line, words.dwell_warning(simulated)
    return html.page(
        f"With real dwells and delays: {line.name}",
        Markup('<p class="advice">{}</p>').format(" ".join(words.opening(simulated))),
        html.warning(dwells.finding) if dwells else Markup(),
        html.note(" ".join(words.notes(simulated))),
        html.paragraph(
            f"{words.context(simulated)} All is modelled. The cost to passengers weighs missed "
            "trains, waiting, crowding and delay on board."
        ),
        html.table(("", *_labels(simulated)), words.figure_rows(simulated)),
        _running(simulated),
        _recovery(simulated),
        _growth(simulated),
        _headways(simulated),
        _worst_days(simulated) if len(simulated.result.days) > 1 else Markup(),
        remedies_section([dwells] if dwells else []),
        _details(simulated),
    )


def _labels(simulated: Simulated) -> list[str]:
    return [each.label for each in simulated.outcomes]


def _day_name(simulated: Simulated, number: int) -> str:
    return simulated.dates[number] if simulated.dates else f"{number + 1}"


def _of_each(simulated: Simulated, say: Callable[[Outcome], str]) -> Markup:
    """What is said of each outcome, under its label; or once, if it is the same for all."""
    said = {each.label: say(each) for each in simulated.outcomes}
    if len({*said.values()}) > 1:
        return html.bullets(f"{label}. {text}" for label, text in said.items())
    return html.paragraph(said[simulated.result.label])


def _directions(outcome: Outcome) -> Iterator[tuple[Scenario, slice]]:
    """Each direction, and its part of the stops."""
    first = 0
    for each in outcome.timetable.directions:
        yield each, slice(first, first := first + each.stations)


def _incidents(simulated: Simulated, day: int) -> str:
    timetable, incidents = simulated.result.timetable, simulated.incidents[day]
    listed = [words.incident_phrase(timetable, each) for each in incidents[:_INCIDENTS_LISTED]]
    more = len(incidents) - len(listed)
    return "; ".join(listed + [f"and {more:,} more"] * bool(more)) or "none"


def _running(simulated: Simulated) -> Markup:
    result, many = simulated.result, len(simulated.result.days) > 1
    name = _day_name(simulated, simulated.worst_day)
    day = f"This is the worst day, {'number ' * (not simulated.dates)}{name}. "

    def diagrams(place: int) -> Markup:
        outcome, run = simulated.outcomes[place], simulated.worst_runs[place]
        return html.side_by_side(
            *(
                html.plot(
                    f"{outcome.label}: {ends_phrase(each)}",
                    *(plot_running, run, number, result.on_time_seconds),
                )
                for number, each in enumerate(outcome.timetable.directions)
            )
        )

    return html.section(
        "Planned and real running",
        html.paragraph(
            f"{day * many}Incidents: {_incidents(simulated, simulated.worst_day)}. A train counts "
            f"as late beyond {words.duration(result.on_time_seconds)}."
        ),
        diagrams(-1),
        *(
            html.details(f"The same day: {label.lower()}", diagrams(place))
            for place, label in enumerate(_labels(simulated)[:-1])
        ),
    )


def _recovery(simulated: Simulated) -> Markup:
    def said(outcome: Outcome) -> str:
        return words.recovery(simulated, outcome) or "There is no incident to recover from."

    day = "the worst day" if len(simulated.result.days) > 1 else "the day"
    runs = dict(zip(_labels(simulated), simulated.worst_runs, strict=True))
    return html.section(
        "The time to recover",
        _of_each(simulated, said),
        html.plot(f"Lateness through {day}", plot_lateness, runs, simulated.result.on_time_seconds),
    )


def _by_station(
    outcome: Outcome, what: str, values: dict[str, Floats], unit: str = "Seconds"
) -> Markup:
    """A plot for each direction, of ``{label: (stops,) values}``."""
    return html.side_by_side(
        *(
            html.plot(
                f"{what}, {ends_phrase(each)}",
                *(plot_by_station, each.line.names),
                *({label: own[part] for label, own in values.items()}, unit),
            )
            for each, part in _directions(outcome)
        )
    )


def _station_tables(outcome: Outcome, columns: Mapping[str, Floats], form: str) -> Markup:
    """The same as tables. A station at which no train calls has empty cells."""

    def cells(stop: int) -> list[str]:
        return ["" if np.isnan(own[stop]) else format(own[stop], form) for own in columns.values()]

    return html.side_by_side(
        *(
            html.table(
                ("Station", *columns),
                ([name, *cells(stop)] for stop, name in enumerate(each.line.names, part.start)),
                ends_phrase(each),
            )
            for each, part in _directions(outcome)
        )
    )


def _growth(simulated: Simulated) -> Markup:
    result, stops = simulated.result, simulated.result.stops
    added = {"On the run to it": stops.added_on_run, "At the station": stops.added_at_station}
    return html.section(
        "Where delay grows",
        html.paragraph(
            "The seconds that each station, and the run to it, add to a train's lateness on "
            "average, without the incidents themselves. A station adds long dwells, holds and "
            "waits for the track ahead; a run adds queueing behind the train in front. Below zero, "
            "trains make up time. The run to a trip's first station is its turnaround."
        ),
        _of_each(simulated, words.growth),
        _by_station(result, f"{result.label}: lateness added", added, "Seconds a train"),
        html.details("The seconds, station by station", _station_tables(result, added, "+z.1f")),
    )


def _headways(simulated: Simulated) -> Markup:
    def each_outcome(name: str) -> dict[str, Floats]:
        return {each.label: getattr(each.stops, name) for each in simulated.outcomes}

    result, within = simulated.result, words.duration(simulated.result.on_time_seconds)
    stops, spread = words.stop_names(result.timetable), each_outcome("headway_spread")
    shares = {label: own / 100 for label, own in each_outcome("on_time_percent").items()}
    least, most = np.nanargmin(shares[result.label]), np.nanargmax(spread[result.label])
    said = f"Every departure is within {within} of the timetable."
    if (share := shares[result.label][least]) < 1:
        said = (
            f"Trains are least punctual at {stops[least]}, "
            f"where {share:.1%} leave within {within} of the timetable."
        )
    if (seconds := spread[result.label][most]) >= 0.5:
        said += (
            f" Headways are most uneven at {stops[most]}, with "
            f"a spread of {words.duration(seconds)}."
        )
    return html.section(
        "Punctuality and headways",
        html.paragraph(
            f"{said} The spread is the root mean square of the real headways less the timetable's."
        ),
        _by_station(result, "The spread of headways", spread),
        html.details(
            f"Departures within {within}, station by station",
            _station_tables(result, shares, ".1%"),
        ),
    )


def _worst_days(simulated: Simulated) -> Markup:
    result, costs = simulated.result, simulated.result.each_day("cost")
    worst = np.argsort(-costs, kind="stable")[: simulate_defaults().worst_days].tolist()
    others = simulated.outcomes[:-1]

    def times_usual(outcome: Outcome, day: int) -> str:
        return f"{outcome.days[day].cost / (float(np.median(costs)) or 1.0):,.1f}"

    def recovered(minutes: float) -> str:
        return "did not" if np.isinf(minutes) else "" if np.isnan(minutes) else f"{minutes:,.0f}"

    columns: dict[str, Callable[[int], str]] = {
        "Day": lambda day: _day_name(simulated, day),
        "Incidents": lambda day: _incidents(simulated, day),
        "People who miss a train": lambda day: f"{result.days[day].miss_a_train:,.0f}",
        "Latest departure, minutes": lambda day: f"{result.days[day].most_late_seconds / 60:.1f}",
        "Minutes to recover": lambda day: recovered(result.days[day].recovery_minutes),
        "Times the usual cost": lambda day: times_usual(result, day),
    }
    rows = [
        [*(cell(day) for cell in columns.values()), *(times_usual(own, day) for own in others)]
        for day in worst
    ]
    return html.section(
        "The worst days",
        html.table(
            (*columns, *(f"{own.label}: times that" for own in others)),
            rows,
            f"{result.label}: the {counted(len(worst), 'day')} of the highest cost. The usual "
            "cost is that of its median day.",
        ),
    )


def _details(simulated: Simulated) -> Markup:
    outcomes, line = simulated.outcomes, simulated.result.timetable.line
    original, planned = simulated.punctual_costs
    costs = {
        "With punctual trains and open gates": [
            original if each is simulated.original else planned for each in outcomes
        ],
        "With delays": [each.mean("cost") for each in outcomes],
    }
    if len(simulated.result.days) > 1:
        ranked = [np.sort(each.each_day("cost")) for each in outcomes]
        costs["On the worst tenth of days"] = [own[len(own) * 9 // 10 :].mean() for own in ranked]
    settings = [
        (words.SETTINGS[key][0], key, value, "assumed" if key in simulated.assumed else "given")
        for key, value in words.settings_in_use(simulated).items()
    ]
    seed = f" The days were drawn with seed {simulated.seed}." * (simulated.seed is not None)
    return html.section(
        "Details",
        html.paragraph(
            f"{scenario_sentence(line)} The controller is {simulated.result.controller}.{seed} "
            f"{simulated.skipped}"
        ),
        html.paragraph(
            f"{objective_sentence(line, live=True)} The cost is that with real times, and with "
            "delay on board counted as waiting is. Punctual trains meet the same demand, with the "
            "timetable's dwells. An interval is a bootstrap of the paired days."
        ),
        html.table(
            ("Cost", *_labels(simulated)),
            ([label, *(f"{cost:.4f}" for cost in own)] for label, own in costs.items()),
        ),
        html.table(
            ("What", "Key", "Value", "Source"),
            settings,
            "How trains run. Set a key under [running] in the railway's file, or with --running "
            "KEY=VALUE.",
        ),
    )
