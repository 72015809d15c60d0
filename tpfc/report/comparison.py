"""Sections of a report that set two plans of one line side by side.

Each takes ``{label: plan}`` with two entries: what would be replaced, and then what replaces it.
A label opens a sentence, as "Before" or "With open gates" can.
"""

from collections.abc import Mapping

import numpy as np
from markupsafe import Markup

from tpfc import plots
from tpfc.report import html
from tpfc.report.summary import counted, missing_a_train
from tpfc_env import Indicators, Plan, indicators
from tpfc_env.clock import clock
from tpfc_env.flow.objective import weights

_FULLEST_LISTED = 5


def cards(label: str, old: Indicators, new: Indicators) -> Markup:
    """The main figures as cards, each with the old one under it, after its ``label``."""

    def values(found: Indicators) -> dict[str, str]:
        return {
            "People who miss a train": f"{missing_a_train(found):,.0f}",
            "Most trains missed": f"{max(found.most_missed)}",
            "Longest queue": f"{max(found.longest_queue):,.0f}",
            "Average wait": f"{found.mean_wait_minutes:.1f} min",
            "Trains needed": f"{found.trains_needed}",
        }

    was = values(old)
    return html.cards(
        (what, now, f"{label.lower()}: {was[what]}") for what, now in values(new).items()
    )


def missed_section(plans: Mapping[str, Plan]) -> Markup:
    """How many people miss a train, where, and how many trains they miss."""
    names = next(iter(plans.values())).scenario.line.names
    before, after = found = [indicators(plan) for plan in plans.values()]
    missing = np.array([plan.missed[:, 1:].sum(axis=1) for plan in plans.values()])
    sentences = [
        f"{label}, no one misses a train."
        if people.sum() < 0.5
        else f"{label}, {counted(people.sum(), 'person misses', 'people miss')} a train, "
        f"{sum(case.missed_percent[1:]):.1f}% of all. The station with the most is "
        f"{names[people.argmax()]}, with {people.max():,.0f}."
        for label, case, people in zip(plans, found, missing, strict=True)
    ]
    most = zip(before.most_missed, after.most_missed, strict=True)
    rows = [
        (name, "{:,.0f} → {:,.0f}".format(*people), "{} → {}".format(*trains))
        for name, people, trains in zip(names, missing.T, most, strict=True)
        if people.max() >= 0.5
    ]
    header = ("Station", "People who miss a train", "Most trains missed")
    caption = f"Each station where someone misses a train, {' → '.join(plans).lower()}"
    return html.section(
        "Who misses trains, and where",
        html.bullets(sentences),
        html.table(header, rows, caption) if rows else Markup(),
        html.side_by_side(
            html.plot("Passengers by trains missed", plots.plot_missed_trains, plans),
            html.plot("The longest queue at each station", plots.plot_longest_queues, plans),
        ),
    )


def loads_section(plans: Mapping[str, Plan]) -> Markup:
    """The fullest trains, and every train's load on every segment."""
    scenario = next(iter(plans.values())).scenario
    crowded = " and ".join(
        f"{plan.crowded_minutes:.2f} {label.lower()}" for label, plan in plans.items()
    )
    return html.section(
        "The fullest trains",
        html.paragraph(
            f"Loads are shares of the rated capacity, {scenario.rated_capacity:,.0f} people. "
            f"A train fills up at {scenario.max_capacity:,.0f}. Crowded minutes, the time that "
            f"people above the rated capacity ride, over all passengers, are {crowded}."
        ),
        html.side_by_side(*(_fullest(label, plan) for label, plan in plans.items())),
        html.side_by_side(
            *(
                html.plot(
                    f"{label}: every train's load", plots.plot_load_factors, plan, by_clock=True
                )
                for label, plan in plans.items()
            )
        ),
    )


def waiting_section(plans: Mapping[str, Plan]) -> Markup:
    """Waiting in all and on average, for trains that are missed and for the one taken."""
    (first, old), (second, new) = plans.items()
    before, after = indicators(old), indicators(new)
    change = after.wait_hours - before.wait_hours
    verdict = f"stays at {after.wait_hours:,.1f} hours"
    if abs(change) >= 0.05:
        verdict = (
            f"{'rises' if change > 0 else 'falls'} by {abs(change):,.1f} hours, from "
            f"{before.wait_hours:,.1f} to {after.wait_hours:,.1f}"
        )
    uncounted = " The objective does not count waiting, so a better plan need not shorten it."
    return html.section(
        "What it costs in waiting",
        html.paragraph(
            f"Waiting in all {verdict}. The average passenger waits "
            f"{before.mean_wait_minutes:.1f} minutes {first.lower()}, and "
            f"{after.mean_wait_minutes:.1f} {second.lower()}."
            + uncounted
            * (not weights(new.scenario).wait)
        ),
        html.plot("What people wait for", plots.plot_waiting, plans),
    )


def _full_trains(plan: Plan) -> int:
    return int((plan.loads.max(axis=0) > plan.scenario.max_capacity - 0.5).sum())


def _fullest(label: str, plan: Plan) -> Markup:
    scenario, loads, leaving = plan.scenario, plan.loads.round(), plan.departures_seconds
    # Of equally full trains, those that stay so for longest come first.
    peaks = loads.max(axis=0)
    trains = np.lexsort((-(loads == peaks).sum(axis=0), -peaks))[:_FULLEST_LISTED]
    rows = [
        (
            *(train + 1, scenario.line.names[station], clock(leaving[station, train])),
            *(f"{peaks[train]:,.0f}", f"{peaks[train] / scenario.rated_capacity:.0%}"),
        )
        for train, station in zip(trains, loads.argmax(axis=0)[trains], strict=True)
    ]
    caption = f"{label}: the fullest trains. {_full_trains(plan)} of {scenario.trains} fill up."
    return html.table(("Train", "Fullest on leaving", "At", "On board", "Load"), rows, caption)
