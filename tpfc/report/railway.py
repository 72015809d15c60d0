"""The report on a railway: both directions together, their trains, and then each one's details."""

from markupsafe import Markup

from tpfc import plots
from tpfc.export.retimed_feed import edge_warnings
from tpfc.many_days import DaysResult
from tpfc.report import comparison, days_summary, html, summary
from tpfc.report.cautions import cautions, data_notes
from tpfc.report.circulation import trains_section
from tpfc.report.gate_rule import rule_section
from tpfc.report.many_days import days_opening, planned_section, tested_section
from tpfc.report.one_day import day_opening
from tpfc.report.opening import remedies_section
from tpfc.report.operations import gates_section, timetable_section
from tpfc.report.station_sheets import sheets_section
from tpfc_baselines import RailwayResult, Result
from tpfc_env import RailwayPlan, indicators, no_control


def railway_report_html(result: RailwayResult) -> str:
    """One page that sets both new timetables against the original ones with open gates."""
    railway = result.railway
    plans = {"Before": RailwayPlan.with_open_gates(railway), "After": result.plan}
    notes, edges = data_notes(railway), edge_warnings(result.plan)
    if isinstance(result, DaysResult):
        warnings = [*days_summary.days_cautions(result), *edges]
        first = [days_opening(result, notes, warnings)]
        first += [tested_section(result.tested)] if result.tested else []
        last = planned_section(result)
    else:
        warnings, first = [*cautions(result), *edges], [day_opening(result, notes, edges)]
        last = _search(result, summary.summary_rows([*map(indicators, plans.values())]))
    return html.page(
        f"Both directions: {railway.name}",
        *first,
        trains_section(plans),
        sheets_section(result),
        *(_direction(number, own) for number, own in enumerate(result.directions)),
        last,
        remedies_section(warnings),
    )


def _direction(number: int, result: Result) -> Markup:
    plans = {"Before": no_control(result.original), "After": result.plan}
    if isinstance(result, DaysResult):
        sections = [] if result.rule is None else [rule_section(result.rule)]
        sections += [timetable_section(plans, "The diagrams are of the mean day, with open gates.")]
    else:
        sections = [comparison.missed_section(plans), comparison.loads_section(plans)]
        sections += [timetable_section(plans), gates_section(result.plan)]
    heading = f"Direction {number}: {summary.ends_phrase(result.scenario)}"
    return html.section(heading, *map(html.one_level_down, sections))


def _search(result: RailwayResult, rows: list[list[str]]) -> Markup:
    return html.section(
        "All figures, and the search",
        html.paragraph(f"{summary.objective_sentence(result.railway)} Lower is better."),
        html.paragraph(" ".join(summary.search_sentences(result))),
        html.side_by_side(
            html.table(("", "Before", "After"), rows),
            html.plot("The best objective as the search went on", plots.plot_convergence, result),
        ),
    )
