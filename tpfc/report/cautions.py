"""What a planner must be told before acting on a result, in the terminal and the report alike."""

from tpfc.report.sorting import needs_sorting, without_sorting
from tpfc.report.summary import Caution, cost_change, counted, missing_a_train
from tpfc_baselines import Result
from tpfc_env import Indicators, Plan, Railway, RailwayPlan, Scenario, indicators
from tpfc_env.flow.objective import plan_cost, weights
from tpfc_env.flow.railway_plan import line_of, open_gates
from tpfc_env.scenario.railway import directions_of, fleet_of

MIRROR_NOTE = Caution(
    "The trains needed assume that the return direction mirrors this one. Two directions that are "
    "planned apart may need more.",
    "To plan both, give a railway: see tpfc import --both-ways.",
)

_MOST_LEFT_OUT = 0.1  # of the feed's trains


def data_notes(scenario: Scenario | Railway) -> list[str]:
    """What to say above any figures: that the import lost many trains, and the scenario's note."""
    if isinstance(scenario, Railway):
        return [*dict.fromkeys(note for each in scenario.directions for note in data_notes(each))]
    lost = scenario.feed.trips_left_out if scenario.feed else 0
    run = lost + scenario.trains
    thinned = (
        f"The import left out {lost} of the {run} trains that the feed runs in this window "
        f"({lost / run:.0%}). Their passengers are put on the rest, so the crowds here are larger "
        "than the real ones. The import's report says which trains, and why."
    )
    notes = thinned * (lost > _MOST_LEFT_OUT * run), scenario.note, scenario.scaling_note
    return [note for note in notes if note]


def one_day_warning(scenario: Scenario) -> str:
    """Why a control plan's quotas must not be followed on another day."""
    day = f"the demand of {scenario.demand.date}" if scenario.demand.date else "this day's demand"
    return (
        f"The quotas in control-plan.csv fit {day} only. On another day they can leave people "
        "behind while trains have room. For everyday use, plan a timetable and station sheets for "
        "many days, with --dates A..B."
    )


def cautions(result: Result) -> list[str]:
    """Each way in which a result is worse than what it would replace, and the remedy.

    It is set against open gates, on the original timetable and on its own. The list is empty if
    no more people miss a train, waiting is no longer, no more trains are needed, and no quota
    needs people sorted.
    """
    line = line_of(result.plan)
    plans = open_gates(result.original), open_gates(line, result.headways_seconds), result.plan
    return cautions_about(line, *map(indicators, plans)) + sorting_cautions(result.plan)


def sorting_cautions(plan: Plan | RailwayPlan) -> list[str]:
    """That some quotas need people sorted by destination, and the cost without; or nothing."""
    calls = [needs_sorting(own) for own in directions_of(plan)]
    if not (quotas := sum(each.sum() for each in calls)):
        return []
    stations = sum(each.any(axis=1).sum() for each in calls)
    alone = open_gates(line_of(plan), plan.headways_seconds)
    cost, unsorted, left_open = map(plan_cost, (plan, without_sorting(plan), alone))
    return [
        Caution(
            f"The gate plan needs staff to sort people by destination, for "
            f"{counted(quotas, 'quota')} at {counted(stations, 'station')}. First come first "
            f"served, the same quotas cost {cost_change(unsorted, cost)} with sorting, and "
            f"{cost_change(unsorted, left_open)} open gates.",
            f"The cost is {unsorted:.3f} without sorting, {cost:.3f} with it, and {left_open:.3f} "
            "with open gates. The column needs_sorting of control-plan.csv marks those quotas. "
            "The station sheets need no sorting.",
        )
    ]


def cautions_about(
    scenario: Scenario | Railway, before: Indicators, alone: Indicators, plan: Indicators
) -> list[str]:
    """:func:`cautions` from figures. Gates are open ``before``, and on the timetable ``alone``."""
    said: list[str] = []
    if alone != before and (harm := _harm(plan, before)):
        said.append(f"Against the original timetable with open gates, this plan {harm}.")
    if harm := _harm(plan, alone):
        own = "the original" if alone == before else "its own"
        said.append(
            f"Against {own} timetable with open gates, this plan {harm}.{_gain(plan, alone)}"
        )
    if said:
        remedy = _remedy(directions_of(scenario)[0]) + " Or leave the gates open." * bool(harm)
        said = [Caution(" ".join(said), remedy)]
    if plan.trains_needed > (had := before.trains_needed):
        fleet = fleet_of(scenario)
        within = "" if fleet is None else f", of a fleet of {fleet}"
        said.append(
            Caution(
                f"This plan needs {plan.trains_needed} trains{within}, where the original needs "
                f"{had}.",
                f"To need no more, solve with --fleet {had}, or set trains = {had} under [fleet].",
            )
        )
    return said


def _harm(plan: Indicators, other: Indicators) -> str:
    harms = []
    if (now := round(missing_a_train(plan))) > (was := round(missing_a_train(other))):
        harms.append(f"makes more people miss a train ({now:,} against {was:,})")
    if plan.wait_hours - other.wait_hours >= 0.1:
        harms.append(
            f"lengthens waiting ({plan.wait_hours:,.1f} hours against {other.wait_hours:,.1f})"
        )
    return " and ".join(harms)


def _gain(plan: Indicators, alone: Indicators) -> str:
    """What holding people back buys, so that the choice can be weighed."""
    faults = []
    if (most := max(alone.most_missed)) > max(plan.most_missed):
        faults.append(f"make some miss {counted(most, 'train')} (here {max(plan.most_missed)})")
    if alone.unserved - plan.unserved >= 0.5:
        more = counted(alone.unserved - plan.unserved, "more person", "more people")
        faults.append(f"leave {more} after the last train")
    if alone.platform_overflow - plan.platform_overflow >= 0.5:
        faults.append(f"overfill a platform by {alone.platform_overflow:,.0f}")
    return f" Open gates would, however, {' and '.join(faults)}." if faults else ""


def _remedy(scenario: Scenario) -> str:
    weight = weights(scenario)
    if not weight.wait:
        aim = "even loads" if weight.load else "missed trains that are shared out"
        return (
            f"The objective does not count waiting, and accepts this for {aim}. To count it, "
            'solve with --objective passengers, or set kind = "passengers" under [objective].'
        )
    if weight.load:
        return "The objective accepts this for even loads. Solve with --load-weight 0."
    return (
        "The objective accepts this for fewer repeated misses and less crowding. To accept less, "
        "raise wait_weight or lower crowding_weight under [objective]."
    )
