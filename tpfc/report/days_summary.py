"""The words on a timetable for many days that the terminal and the report share."""

from tpfc.day_scores import DayScores
from tpfc.many_days import DaysResult
from tpfc.report.cautions import cautions_about
from tpfc.report.courses import recommendation
from tpfc.report.summary import Caution, cost_change, days_phrase, listed, scenario_sentence
from tpfc_env.flow.railway_plan import line_of
from tpfc_env.scenario.railway import directions_of


def means_sentence(left_out: bool) -> str:
    """What a table of several days' figures holds."""
    return (
        f"Figures are averages over the {'test days' if left_out else 'days planned for'}. The "
        "most trains missed and the longest queue are those of the worst day."
    )


def opening_sentence(result: DaysResult) -> str:
    """The line, the trains, and the days that were planned for."""
    days = days_phrase(result.planned.dates)
    return f"{scenario_sentence(result.original)[:-1]} on a mean day. Planned for {days}."


def status_note(result: DaysResult) -> str:
    """Why the test is missing, or is of a trial plan; or nothing."""
    if result.tested is None:
        lacks = " There is no gate rule." * (directions_of(result)[0].rule is None)
        stopped = result.status == "interrupted"
        cause = "The run was interrupted" if stopped else "The scenario has no other day"
        return f"{cause}, so the plan was not tested on other days.{lacks}"
    return (
        f"Every day of the scenario was planned for. The test is of a trial timetable, with sheets "
        "and a rule, "
        f"made in the same way without {days_phrase(result.tested.dates)}."
    ) * result.on_trial


def verdict(tested: DayScores) -> str:
    """What the new timetable saves on the test days, and each way to hold people on it."""
    cost = {way: tested.mean(way).objective for way in tested.plans}
    ways = {"sheets": "the station sheets cost", "rule": "the gate rule costs"}
    ways["hindsight"] = "hindsight costs"
    gains = [
        f"{words} {cost_change(cost[way], cost['open']).rpartition(' ')[0]}"
        for way, words in ways.items()
        if way in cost
    ]
    return (
        f"The test is on {days_phrase(tested.dates)}, which the planning did not see. With open "
        f"gates, the new timetable costs {cost_change(cost['open'], cost['original'])} the "
        f"original. Against that, {listed(gains)}."
    )


def days_cautions(result: DaysResult) -> list[str]:
    """As :func:`~tpfc.report.cautions.cautions`, for a mean test day under the best course."""
    advice = recommendation(result)
    before, alone, plan = (each.figures for each in (advice.today, advice.retimed, advice.best))
    said = cautions_about(line_of(result.plan), before, alone, plan)
    if min(alone.objective, plan.objective) > before.objective + 5e-4:
        said.append(
            Caution(
                f"The new timetable costs {cost_change(alone.objective, before.objective)} the "
                "original.",
                "Keep the original, or plan for days more like those tested.",
            )
        )
    return said
