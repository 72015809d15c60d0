"""What ``solve`` prints: a result for one day, or for many."""

import sys

from tpfc.cli.printing import json_figures, print_figures, print_json, print_table, print_warnings
from tpfc.day_scores import WAYS
from tpfc.export.retimed_feed import edge_warnings
from tpfc.many_days import DaysResult
from tpfc.report import days_summary
from tpfc.report.cautions import MIRROR_NOTE, cautions
from tpfc.report.courses import recommendation
from tpfc.report.sorting import without_sorting
from tpfc.report.summary import objective_sentence, proven_bound, search_sentences
from tpfc_baselines import RailwayResult, Result
from tpfc_env.flow.objective import plan_cost
from tpfc_env.flow.railway_plan import line_of, open_gates


def print_result(result: Result, as_json: bool) -> None:
    """The original timetable with no control beside the result, and any warnings."""
    if as_json:
        unsorted = plan_cost(without_sorting(result.plan))
        print_json(result.plan, **_search_keys(result), cost_without_sorting=unsorted)
    else:
        plans = {"Before": open_gates(result.original), "After": result.plan}
        remark = "Before is the original timetable with no control."
        print_figures(plans, [*search_sentences(result), remark, _advice(result)])
    _print_cautions(result, cautions(result))


def print_days(result: DaysResult, as_json: bool) -> None:
    """Each way to run the test days, or else those planned for, and any warnings."""
    planned, tested = result.planned, result.tested
    if as_json:
        days = {"dates": planned.dates, "tested": tested and {"dates": tested.dates} | tested.costs}
        print_json(result.plan, **json_figures(planned.mean("open")) | _search_keys(result) | days)
    else:
        scores = tested or planned
        print_table(
            result.plan,
            days_summary.opening_sentence(result),
            {WAYS[way]: scores.mean(way) for way in scores.plans},
            [
                days_summary.means_sentence(bool(tested)),
                objective_sentence(line_of(result.plan), live=True),
            ],
            [
                *search_sentences(result),
                *([days_summary.verdict(tested)] if tested else []),
                _advice(result),
            ],
        )
    if note := days_summary.status_note(result):
        print(f"Note: {note}", file=sys.stderr)
    _print_cautions(result, days_summary.days_cautions(result))


def _advice(result: Result) -> str:
    return f"\nRecommendation: {recommendation(result).text}"


def _print_cautions(result: Result, warnings: list[str]) -> None:
    warnings += recommendation(result).warnings
    if isinstance(result, RailwayResult):
        warnings += edge_warnings(result.plan)
    else:
        print(f"Note: {MIRROR_NOTE}", file=sys.stderr)
    print_warnings(warnings)


def _search_keys(result: Result) -> dict[str, object]:
    keys = ("solver", "method", "solves", "seconds", "status")
    more = {"lower_bound": proven_bound(result), "recommendation": recommendation(result).text}
    return {key: getattr(result, key) for key in keys} | more
