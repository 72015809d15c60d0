"""The report on a day that was run live: what was decided, and why hindsight does better."""

import numpy as np
from markupsafe import Markup

from tpfc.briefings import described, foresight_warning
from tpfc.controllers import HINDSIGHT
from tpfc.operating import OperatedDay
from tpfc.report import html, summary
from tpfc.report.cautions import data_notes
from tpfc.report.courses import course, distance_scope, one_day
from tpfc.report.decisions import gate_decisions, whole
from tpfc.report.gate_plan import gate_plan
from tpfc.report.gate_rule import rule_section
from tpfc.report.opening import opening, remedies_section
from tpfc.report.recommendation import Recommendation, recommend
from tpfc.report.summary import Caution, cost_change, counted
from tpfc_env import indicators
from tpfc_env.arrays import Floats, Ints
from tpfc_env.clock import clock
from tpfc_env.flow.cost import UNSERVED_COST
from tpfc_env.flow.objective import weights
from tpfc_env.live import DayResult

_SAME = 5e-5  # costs that differ by less print alike
_STATIONS_DRAWN = 2


def day_sentences(run: OperatedDay) -> list[str]:
    """Who ran the day, what it was told, and the cost."""
    result, cost = run.result, f"Cost: {run.result.cost:.6f}"
    told = f"Controller: {run.label}, expecting {described(run.expected)}."
    if run.controller == HINDSIGHT:
        told = "Hindsight knows the whole day. It is a yardstick, which no controller can follow."
    if max(result.unserved, result.overflow) >= 0.5:
        cost += (
            f" (with {counted(result.unserved, 'person', 'people')} unserved, and "
            f"{result.overflow:,.0f} above a platform's capacity)"
        )
    against = f"against {run.open_gates.cost:.6f} for the planned timetable with open gates"
    return [told, f"{cost}, {against}."]


def day_recommendation(run: OperatedDay) -> Recommendation:
    """Whether to run such a day as this one was, or to leave the gates open."""
    scores = one_day({"open": run.open_gates.plan, "ran": run.result.plan})
    action = "On days like this, let the same controller run the line"
    if run.controller == HINDSIGHT:
        action = "Look for a controller that comes near hindsight, which no one can follow"
    planned = course(scores, "open", "Keep the planned timetable with open gates")
    ran = course(scores, "ran", action, "the control that ran")
    return recommend(
        planned, planned, [ran], "On this day", distance_scope(run.result.plan), ran.gates
    )


def day_cautions(run: OperatedDay) -> list[str]:
    """Each way in which the controller did worse than to leave the gates open."""
    ran, left_open, said = run.result, run.open_gates, list[str]()
    if ran.cost > left_open.cost + _SAME:
        said.append(
            Caution(
                f"As run, this day costs {cost_change(ran.cost, left_open.cost)} open gates on "
                "the planned timetable.",
                f"The cost of {run.label} is {ran.cost:.4f} against {left_open.cost:.4f}.",
            )
        )
    if ran.unserved >= left_open.unserved + 0.5:
        said.append(
            f"The last train leaves {counted(ran.unserved, 'person', 'people')} behind, where with "
            f"open gates it leaves {left_open.unserved:,.0f}."
        )
    missing, open_missing = (each.plan.missed[:, 1:].sum() for each in (ran, left_open))
    if missing >= open_missing + 0.5 and not weights(ran.plan.scenario).wait:
        said.append(
            Caution(
                f"More people miss a train than with open gates ({missing:,.0f} against "
                f"{open_missing:,.0f}).",
                'The objective does not count waiting. To count it, set kind = "passengers" under '
                "[objective].",
            )
        )
    planned = run.day.trains_needed(run.briefing.headways_seconds)
    needed = run.day.trains_needed(ran.plan.headways_seconds)
    if needed > planned and run.day.fleet.trains is None:
        said.append(
            Caution(
                f"The timetable that ran needs {needed} trains, where the planned one needs "
                f"{planned}.",
                f"To need no more, set trains = {planned} under [fleet].",
            )
        )
    return said


def day_report_html(run: OperatedDay) -> str:
    """One page on a day that was run. Making it plans the day in hindsight."""
    from tpfc.report import comparison, operations  # Matplotlib is slow to load

    ran, day = run.result, run.result.plan.scenario
    against_open = {"With open gates": run.open_gates.plan, "As run": ran.plan}
    foresight = "" if run.controller == HINDSIGHT else foresight_warning(run.day, run.expected)
    advice, warnings = day_recommendation(run), [foresight, *day_cautions(run)]
    context = (
        f"{summary.scenario_sentence(day)} The figures are of the day as it was run, beside the "
        "planned timetable with open gates. Both are modelled."
    )
    retimed = "The planned timetable is itself a new one, not the line's original." * (
        run.briefing.headways_seconds != run.day.headways_seconds
    )
    slowest = f"The slowest decision took {ran.decision_seconds.max():.2f} s."
    cases = {"Open gates": run.open_gates, "As run": ran, "Hindsight": run.hindsight}
    return html.page(
        f"A day run live: {day.name}",
        opening(advice, data_notes(day), warnings, context),
        comparison.cards("With open gates", advice.today.figures, indicators(ran.plan)),
        _against_hindsight(run),
        _surprises(run),
        operations.timetable_section(
            {"As planned": run.open_gates.plan, "As run": ran.plan}, retimed
        ),
        _gates(run),
        rule_section(run.rule) if run.rule else Markup(),
        comparison.missed_section(against_open),
        comparison.loads_section({"As run": ran.plan, "In hindsight": run.hindsight.plan}),
        html.section(
            "All figures",
            html.paragraph(" ".join(day_sentences(run))),
            html.paragraph(f"{summary.objective_sentence(day)} {slowest * bool(ran.decisions)}"),
            html.table(
                ("", *cases), summary.summary_rows([indicators(c.plan) for c in cases.values()])
            ),
        ),
        remedies_section(warnings),
    )


def cost_terms(result: DayResult) -> dict[str, float]:
    """The parts that add up to a day's cost."""
    plan, weight = result.plan, weights(result.plan.scenario)
    charge = UNSERVED_COST / (plan.scenario.passengers or 1.0)
    return {
        "Missed trains": weight.imbalance * plan.imbalance,
        "Uneven loads": weight.load * plan.load_deviation,
        "Waiting": weight.wait * plan.wait_minutes,
        "Crowding": weight.crowding * plan.crowded_minutes,
        "People left by the last train": charge * result.unserved,
        "Overfull platforms": charge * result.overflow,
    }


def _against_hindsight(run: OperatedDay) -> Markup:
    """The gap to hindsight, by decision and by term of the cost."""
    ran, gates, best = run.result, run.best_gates, run.hindsight
    cases = {"Open gates": run.open_gates, "As run": ran, "Gates by hindsight": gates}
    cases["Hindsight"] = best
    terms = [cost_terms(case) for case in cases.values()]
    more = {name: terms[1][name] - terms[-1][name] for name in terms[0]}
    rows = [
        (name, *(f"{own[name]:.4f}" for own in terms), f"{more[name]:+z.4f}")
        for name in more
        if max(own[name] for own in terms) > _SAME
    ]
    gap = ran.cost - best.cost
    rows.append(("Cost", *(f"{case.cost:.4f}" for case in cases.values()), f"{gap:+z.4f}"))
    reasons = ["No plan was found that does better, even with the whole day known."]
    if gap > _SAME:
        largest = max(more, key=more.__getitem__)
        moved = int((best.plan.slots != ran.plan.slots).sum())
        reasons = [
            f"The day cost {gap:.4f} points more than in hindsight. The term that adds most is "
            f"{largest.lower()}, with {more[largest]:.4f}.",
            f"The gates account for {ran.cost - gates.cost:.4f}: so much is saved by setting them "
            "with the whole day known, on the timetable that ran.",
            f"The timetable accounts for {gates.cost - best.cost:.4f}: hindsight moves "
            f"{counted(moved, 'train')} of {run.day.trains}.",
        ]
        if (saved := run.open_gates.cost - ran.cost) > _SAME:
            reasons.append(
                f"Of what hindsight saves against open gates, {run.label} saved "
                f"{saved / (saved + gap):.0%}."
            )
    return html.section(
        "Why the cost differs from hindsight",
        html.paragraph(
            "Hindsight is the best plan found for this day, known in full from the start. It is "
            "no proven optimum. Costs are in points of the objective, and lower is better."
        ),
        html.bullets(reasons),
        html.table(("", *cases, "As run less hindsight"), rows, "The cost, term by term"),
    )


def _surprises(run: OperatedDay) -> Markup:
    """How the real day differed from the expected one."""
    from tpfc.plots.forecast import plot_expected_arrivals, plot_surprises

    briefing, day = run.briefing, run.day
    came, expected = (each.arrived_by_slot[:, -1] for each in (day, briefing.expected))
    if np.abs(briefing.counts(day) - briefing.expected_counts).max() < 1e-6:
        return html.section("What was not expected", html.paragraph("All came as expected."))
    most = int(np.abs(came - expected).argmax())
    return html.section(
        "What was not expected",
        html.paragraph(
            f"{counted(came.sum(), 'passenger')} came, where {expected.sum():,.0f} were expected. "
            f"The largest difference was at {day.line.names[most]}: {came[most]:,.0f}, against "
            f"{expected[most]:,.0f}."
        ),
        html.side_by_side(
            html.plot("Arrivals on the whole line", plot_expected_arrivals, briefing, day),
            html.plot("Each station against what was expected", plot_surprises, briefing, day),
        ),
    )


def _gates(run: OperatedDay) -> Markup:
    """Where the controller kept people from a train that had room."""
    from tpfc.plots import plot_control

    plan, names = run.result.plan, run.day.line.names
    gates, limits = gate_plan(plan), gate_decisions(run.result, run.briefing)
    held = (gates.queue_outside * limits.held).sum(axis=1)
    stations = np.flatnonzero(held).tolist()
    verdict = "No one was held back from a train that had room."
    if stations:
        verdict = (
            f"At {counted(len(stations), 'station')}, people were held back from a train that had "
            f"room, most of all at {names[held.argmax()]}. Those trains are listed below. Any "
            "other queue was left by a full train, or by the limit of the gates or the platform."
        )
    columns: dict[str, Floats | Ints] = {"Ceiling": limits.ceilings, "Quota": limits.quotas}
    columns = {name: table for name, table in columns.items() if np.isfinite(table).any()}
    columns |= {"Let in": gates.let_in, "On board": limits.loads, "Waiting": gates.queue_outside}

    def listed(station: int) -> Markup:
        trains = np.flatnonzero(limits.held[station])
        rows = [
            [train + 1, clock(plan.departures_seconds[station, train], True)]
            + [_people(table[station, train]) for table in columns.values()]
            for train in trains
        ]
        most = gates.queue_outside[station, trains].max()
        title = f"{names[station]}: {counted(len(rows), 'train')}, up to {most:,} held"
        return html.details(title, html.table(("Train", "Left", *columns), rows))

    return html.section(
        "The gates",
        html.paragraph(verdict),
        html.side_by_side(
            *(
                html.plot(f"{names[station]}: let in and left behind", plot_control, plan, station)
                for station in sorted(stations, key=lambda s: -held[s])[:_STATIONS_DRAWN]
            )
        ),
        *map(listed, stations),
    )


def _people(count: float) -> str:
    return "" if (people := whole(count)) is None else f"{people:,}"
