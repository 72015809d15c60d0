"""How the report on one day's plan opens, for one direction or for a railway."""

from collections.abc import Sequence

from markupsafe import Markup

from tpfc.report import comparison, html
from tpfc.report.cautions import cautions_about, sorting_cautions
from tpfc.report.courses import recommendation
from tpfc.report.opening import opening
from tpfc.report.summary import scenario_sentence
from tpfc_baselines import Result
from tpfc_env.flow.railway_plan import line_of


def day_opening(result: Result, notes: list[str], warnings: Sequence[str] = ()) -> Markup:
    """The recommendation, and the main figures and the faults of the best course."""
    advice = recommendation(result)
    before, alone, best = (each.figures for each in (advice.today, advice.retimed, advice.best))
    faults = cautions_about(line_of(result.plan), before, alone, best)
    stopped = "The search was interrupted. This is the best that it had found."
    context = (
        f"{scenario_sentence(result.original)} These figures are of the new timetable with "
        f"{advice.best.gates}. Before is the original timetable with open gates: all board who "
        "can. Both are modelled."
    )
    below = "In the details that follow, after is the new timetable with its gate plan as solved"
    below += ", though open gates are advised." if advice.best is advice.retimed else "."
    top = opening(
        advice,
        [*notes, stopped * (result.status == "interrupted")],
        [*faults, *sorting_cautions(result.plan), *warnings],
        context,
    )
    return top + comparison.cards("Before", before, best) + html.paragraph(below)
