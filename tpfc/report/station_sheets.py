"""Station sheets as they are printed: a page for each station that holds people."""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np
from markupsafe import Markup

from tpfc.day_scores import DayScores
from tpfc.many_days import DaysResult
from tpfc.report import html
from tpfc.report.cautions import data_notes
from tpfc.report.courses import course, one_day
from tpfc.report.recommendation import against_holding
from tpfc.report.summary import cost_change, counted, days_phrase, listed, missing_a_train
from tpfc_baselines import RailwayResult, Result
from tpfc_baselines.controllers.sheet_tuning import tune_sheets
from tpfc_baselines.controllers.station_sheets import StationSheets, periods_of
from tpfc_env import RailwayPlan
from tpfc_env.clock import clock
from tpfc_env.flow.railway_plan import line_of, open_gates
from tpfc_env.scenario.railway import directions_of

SHEETS_FILE = "station-sheets.html"
_NONE = "No sheet was found that does better than open gates, so no station holds people."


@lru_cache(maxsize=2)  # the report and the sheets' own page both ask
def sheets_of(result: Result) -> tuple[StationSheets, ...]:
    """Each direction's sheets, or none if the run ended before. One day's are tuned here."""
    if isinstance(result, DaysResult):
        return tuple(own.sheets for own in directions_of(result) if own.sheets)
    return tuple(tune_sheets([own.plan], [own.scenario]) for own in directions_of(result))


def sheets_html(result: Result) -> str:
    """The sheets of a result, each on a printed page of its own."""
    scores, note = _scores(result), ""
    if scores is None:
        note = "This sheet has not been tested on other days."
    elif why := against_holding(*(course(scores, way, "") for way in ("open", "sheets"))):
        note = f"These sheets are not advised: against open gates, they {why}."
    pages = [
        _sheet(result, sheets, station, note)
        for sheets in sheets_of(result)
        for station in sheets.stations
    ]
    title = f"Station sheets: {result.original.name}"
    return html.page(title, *(pages or [html.paragraph(_NONE)]))


def sheets_section(result: Result) -> Markup:
    """For the report: what the sheets gain, and where and when they hold people."""
    rows = []
    for sheets in (found := sheets_of(result)):
        line = sheets.days[0].line
        for station in sheets.stations:
            steps = np.flatnonzero(np.isfinite(rates := sheets.per_minute[station]))
            times = sheets.edges_seconds[[steps[0], steps[-1] + 1]]
            queue = sheets.longest_queues(station).max()
            row = [line.names[station], *[line.names[-1]] * (len(found) > 1), *map(clock, times)]
            rows.append([*row, f"{rates.min():,.0f}", f"{queue:,.0f}"])
    if not rows:
        return html.section("The station sheets", html.paragraph(_NONE)) if found else Markup()
    text = (
        "A sheet tells one station how many people to let in a minute, by the clock and first "
        f"come first served. {SHEETS_FILE} has a page for each."
    )
    if scores := _scores(result):
        alone, held = map(scores.mean, ("open", "sheets"))
        when = "the test days" if isinstance(result, DaysResult) else "this day, which they fit"
        missing = counted(missing_a_train(held), "person misses", "people miss")
        text += (
            f" On {when}, they cost {cost_change(held.objective, alone.objective)} open gates on "
            f"the same timetable, and {missing} a train, against {missing_a_train(alone):,.0f}."
        )
    header = ["Station", *["Towards"] * (len(found) > 1), "From", "Until"]
    header += ["Fewest let in a minute", "Longest queue outside"]
    return html.section("The station sheets", html.paragraph(text), html.table(header, rows))


@lru_cache(maxsize=2)
def _scores(result: Result) -> DayScores | None:
    """Open gates and the sheets, on the test days or on the one day."""
    if isinstance(result, DaysResult):
        return result.tested if result.tested and "sheets" in result.tested.plans else None
    plans = tuple(sheets.run(sheets.days[0]) for sheets in sheets_of(result))
    held = RailwayPlan(result.railway, plans) if isinstance(result, RailwayResult) else plans[0]
    alone = open_gates(line_of(result.plan), result.headways_seconds)
    return one_day({"open": alone, "sheets": held})


def _sheet(result: Result, sheets: StationSheets, station: int, note: str) -> Markup:
    day, many = sheets.days[0], len(sheets.days) > 1
    dates = [each.demand.date for each in sheets.days if each.demand.date]
    fits = f"This sheet fits {dates[0] if dates else 'the day that was solved'}, and no other day."
    if many:
        fits = f"This sheet is for days like the {days_phrase(dates)}."
    header = ["From", "Until", "People to let in a minute", "Longest queue to expect outside"]
    header += ["On the worst day"] * many
    longest, platform = sheets.longest_queues(station).max(), day.line.platform_capacity[station]
    crowd = (
        f"Up to {longest:,.0f} people may queue outside, more than the {platform:,.0f} that the "
        "platform holds. Give them a safe place to wait, and do not let them all in at once."
    )
    threshold = day.rules.control_threshold_seconds / 60
    ends = {calls[-1] for calls in day.services.calls.values()} if day.services else set()
    last = [day.line.names[end] for end in sorted(ends or {day.stations - 1}) if end > station]
    return html.sheet(
        f"{day.line.names[station]}: trains towards {listed(last)}",
        html.paragraph(
            f"{fits} Use it only with the timetable of this plan for {result.original.name}."
        ),
        html.note(note),
        html.table(header, _rows(sheets, station)),
        html.warning(crowd) if longest >= platform + 1 else Markup(),
        html.bullets(
            [
                "Let people in as they come, wherever they are going. Count only those for trains "
                "in this direction.",
                "Do not save up: if fewer come in one minute, let no more in during the next.",
                f"After more than {threshold:.3g} minutes with no train, open the gates until one "
                "has left.",
                "At all other times the gates are open. The queues are modelled.",
            ]
        ),
        *map(html.note, data_notes(day)),
    )


def _rows(sheets: StationSheets, station: int) -> Iterator[list[str]]:
    """From the first period that is metered, until the queue has gone in after the last."""
    rates, queues = sheets.per_minute[station], sheets.longest_queues(station)
    periods = periods_of(rates)
    for start, end, rate in periods[not np.isfinite(rates[0]) :]:
        each_day = queues[:, start:end].max(axis=1)
        expected = [each_day.mean(), *[each_day.max()] * (len(each_day) > 1)]
        row = [clock(sheets.edges_seconds[start]), clock(sheets.edges_seconds[end])]
        if np.isfinite(rate):
            yield [*row, f"{rate:,.0f}", *(f"{people:,.0f}" for people in expected)]
        else:
            yield [row[0], row[1] * (end < len(rates)), "open", *[""] * len(expected)]
