"""The report on a timetable for many days: the advice, the test, and then what to run."""

from markupsafe import Markup

from tpfc import plots
from tpfc.day_scores import WAYS, DayScores
from tpfc.many_days import DaysResult
from tpfc.report import comparison, days_summary, html, summary
from tpfc.report.cautions import MIRROR_NOTE, data_notes
from tpfc.report.courses import recommendation
from tpfc.report.gate_rule import rule_section
from tpfc.report.opening import opening, remedies_section
from tpfc.report.operations import timetable_section
from tpfc.report.station_sheets import sheets_section
from tpfc.report.summary import days_phrase
from tpfc_env import RailwayPlan, no_control
from tpfc_env.flow.railway_plan import line_of


def days_report_html(result: DaysResult) -> str:
    """One page that sets a timetable and its ways to hold people against the original."""
    scenario, warnings = result.original, days_summary.days_cautions(result)
    mean_day = {"Before": no_control(scenario), "After": result.plan}
    return html.page(
        f"One timetable for many days: {scenario.name}",
        days_opening(result, [*data_notes(scenario), MIRROR_NOTE], warnings),
        tested_section(result.tested) if result.tested else Markup(),
        sheets_section(result),
        timetable_section(
            mean_day, "The diagrams are of the mean day planned for, with open gates."
        ),
        Markup() if result.rule is None else rule_section(result.rule),
        planned_section(result),
        remedies_section([*warnings, MIRROR_NOTE]),
    )


def days_opening(result: DaysResult, notes: list[str], warnings: list[str]) -> Markup:
    """The recommendation, and the main figures of the best course."""
    advice = recommendation(result)
    context = (
        f"{days_summary.opening_sentence(result)} Before is the original timetable with open "
        f"gates, and after is the new one with {advice.best.gates}. Both are modelled. "
        f"{days_summary.means_sentence(bool(result.tested))}"
    )
    top = opening(advice, [*notes, days_summary.status_note(result)], warnings, context)
    return top + comparison.cards("Before", advice.today.figures, advice.best.figures)


def planned_section(result: DaysResult) -> Markup:
    """The costs of the days that were planned for, and how the search went."""
    return html.section(
        "The days planned for, and the search",
        html.paragraph(
            f"The timetable was fitted to {days_phrase(result.planned.dates)}, so these figures "
            "are kinder than those of a day to come."
        ),
        html.paragraph(" ".join(summary.search_sentences(result))),
        html.side_by_side(_costs(result.planned), _figures(result.planned)),
    )


def tested_section(scores: DayScores) -> Markup:
    """Each way to run the days that the planning did not see."""
    best = (
        "gate plan"
        if isinstance(scores.plans["open"][0], RailwayPlan)
        else "timetable and gate plan"
    )
    by_label = {WAYS[way]: plans for way, plans in scores.plans.items()}
    return html.section(
        "On the test days",
        html.paragraph(days_summary.verdict(scores)),
        html.bullets(
            [
                "Original: the original timetable, with open gates.",
                "Open gates: the new timetable. All board who can.",
                "Station sheets: the new timetable, with so many let in a minute, by the clock.",
                "Gate rule: the new timetable, with each train filled to a ceiling. Staff must be "
                "told its load.",
                f"Hindsight: the best {best} found for that day, known in full. "
                "No one can run it; it shows how much is left to gain.",
            ]
        ),
        _costs(scores),
        html.plot("Each day's cost", plots.plot_day_costs, by_label),
        _figures(scores),
    )


def _costs(scores: DayScores) -> Markup:
    first = next(iter(scores.plans.values()))
    rows = [
        (date, f"{line_of(plan).passengers:,.0f}", *(f"{cost:.3f}" for cost in costs))
        for date, plan, *costs in zip(scores.dates, first, *scores.costs.values(), strict=True)
    ]
    means = [scores.mean(way) for way in scores.plans]
    rows.append(("Mean", f"{means[0].passengers:,.0f}", *(f"{m.objective:.3f}" for m in means)))
    objective = summary.objective_sentence(line_of(first[0]), live=True)
    caption = f"Each day's cost, in points of the objective. {objective} Lower is better."
    return html.table(("Day", "Passengers", *map(WAYS.__getitem__, scores.plans)), rows, caption)


def _figures(scores: DayScores) -> Markup:
    return html.table(
        ("", *map(WAYS.__getitem__, scores.plans)),
        summary.summary_rows([scores.mean(way) for way in scores.plans]),
        days_summary.means_sentence(left_out="hindsight" in scores.plans),
    )
