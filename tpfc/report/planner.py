"""The planner's report: before against after, with the advice first and the search last."""

from pathlib import Path

from markupsafe import Markup

from tpfc import plots
from tpfc.many_days import DaysResult
from tpfc.report import comparison, html, summary
from tpfc.report.cautions import MIRROR_NOTE, cautions, data_notes
from tpfc.report.many_days import days_report_html
from tpfc.report.one_day import day_opening
from tpfc.report.opening import remedies_section
from tpfc.report.operations import gates_section, timetable_section
from tpfc.report.railway import railway_report_html
from tpfc.report.station_sheets import sheets_section
from tpfc.report.summary import counted
from tpfc_baselines import RailwayResult, Result
from tpfc_env import Plan, indicators, no_control
from tpfc_env.files import write_text


def write_report(result: Result, path: str | Path) -> None:
    """Write :func:`report_html`.

    Args:
        result: From :func:`tpfc.solve` or :func:`tpfc.solve_days`.
        path: The HTML file, which replaces any that is there.

    Raises:
        InputError: If the file cannot be written.
    """
    write_text(path, report_html(result))


def report_html(result: Result) -> str:
    """One page that sets a result against the original timetable with no control.

    Args:
        result: From :func:`tpfc.solve` or :func:`tpfc.solve_days`.

    Returns:
        HTML that needs no other file, and runs no script.
    """
    if isinstance(result, RailwayResult):
        return railway_report_html(result)
    if isinstance(result, DaysResult):
        return days_report_html(result)
    scenario = result.original
    plans = {"Before": no_control(scenario), "After": result.plan}
    left = plans["Before"].unserved
    unserved = (
        f"Before, the last train leaves {counted(left, 'passenger')} behind. They count as "
        "boarding one train later, so the figures for before are too kind."
    )
    notes = [*data_notes(scenario), MIRROR_NOTE, unserved * (left >= 0.5 and not scenario.open_end)]
    return html.page(
        f"Timetable and gate plan: {scenario.name}",
        day_opening(result, notes),
        comparison.missed_section(plans),
        comparison.loads_section(plans),
        comparison.waiting_section(plans),
        timetable_section(plans),
        gates_section(result.plan),
        sheets_section(result),
        _search(result, plans["Before"]),
        remedies_section([*cautions(result), MIRROR_NOTE]),
    )


def _search(result: Result, before: Plan) -> Markup:
    alone = no_control(result.scenario, result.headways_seconds)
    return html.section(
        "All figures, and the search",
        html.paragraph(
            f"{summary.objective_sentence(result.scenario)} Lower is better. Imbalance is the mean "
            "of the squared number of trains missed. Load deviation adds up how far each train's "
            "load is from the mean of its segment."
        ),
        html.paragraph(" ".join(summary.search_sentences(result))),
        html.side_by_side(
            html.table(
                ("", "Before", "New timetable alone", "After"),
                summary.summary_rows([indicators(plan) for plan in (before, alone, result.plan)]),
                "The middle column shows what the new timetable does with open gates",
            ),
            html.plot("The best objective as the search went on", plots.plot_convergence, result),
        ),
    )
