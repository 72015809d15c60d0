"""Section 5.1: the tabu search against the MILP, as instances grow."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from markupsafe import Markup
from matplotlib.axes import Axes

from tpfc.plots import plot_arrivals, plot_convergence, style
from tpfc.report import html
from tpfc.reproduce.exhibits import Cell, Exhibits, Number
from tpfc.reproduce.runs import Case, TimedResult
from tpfc.reproduce.settings import FiveStations
from tpfc_baselines import Result
from tpfc_baselines.settings import method_settings
from tpfc_baselines.tabu import TabuSettings
from tpfc_env import Scenario, load_scenario

_SAME = 2e-4  # objectives that differ by a smaller share are level, being within the MILP's gap
_CONVERGENCE = "simple-240-13"  # the paper's Figure 5


class Instance(NamedTuple):
    """The three runs on one scenario."""

    tabu: TimedResult
    plain: TimedResult
    tightened: TimedResult

    @property
    def bound(self) -> float:
        """The better of the two proven bounds."""
        return max(run.result.lower_bound or 0.0 for run in (self.plain, self.tightened))


def five_station_cases(settings: FiveStations) -> list[Case]:
    """Three for each instance, the smallest first."""
    methods = {
        "tabu": ("tabu", settings.tabu),
        "plain": ("milp", settings.plain_milp),
        "tightened": ("milp", settings.tightened_milp),
    }
    return [
        Case(f"{scenario.name}-{label}", scenario, *method)
        for scenario in _scenarios(settings)
        for label, method in methods.items()
    ]


def five_station_section(
    settings: FiveStations, runs: Mapping[str, TimedResult], exhibits: Exhibits
) -> Markup:
    """The study's tables and figures, and whether the paper's finding holds."""
    instances = {
        scenario.name: Instance(*(runs[f"{scenario.name}-{label}"] for label in Instance._fields))
        for scenario in _scenarios(settings)
    }
    name = _CONVERGENCE if _CONVERGENCE in instances else list(instances)[-1]
    shown = instances[name].tabu.result
    solvers = {run.result.solver for each in instances.values() for run in each}
    return html.section(
        "Five stations (section 5.1)",
        html.note(f"{shown.scenario.note} Compare trends with the paper, not values."),
        html.paragraph(
            "In simple-T-K an hour is cut into T timestamps and K trains run. The original "
            "timetable is the even one. The plain MILP leaves the "
            "whole model to the solver, as the paper does. The tightened one first rules out "
            f"departures by a Lagrangian bound. Solver: {', '.join(sorted(solvers))}."
        ),
        html.bullets(findings(instances)),
        exhibits.table(
            "five-stations",
            f"The paper's Table 4. Tabu: {settings.tabu}. Plain MILP: {settings.plain_milp}. "
            f"Tightened MILP: {settings.tightened_milp}. A MILP's gap is to its own proven bound, "
            "and tabu's to the better of the two. The last column is the paper's gap: below zero, "
            "the search has beaten the solver.",
            [
                "T",
                "K",
                *(
                    f"{method} {column}"
                    for method in ("Tabu", "Plain MILP", "Tightened MILP")
                    for column in ("objective", "seconds", "gap, %")
                ),
                "Tabu against plain, %",
            ],
            [_row(name, instance) for name, instance in instances.items()],
        ),
        exhibits.table(
            "five-stations-paper",
            "What the paper states, and what we find.",
            ["Figure", "Paper", "Here"],
            _against_paper(settings, instances, shown),
        ),
        html.side_by_side(
            exhibits.figure(
                "five-stations-arrivals",
                f"Arrivals in {name} (the paper's Figure 4).",
                plot_arrivals,
                shown.scenario,
                range(shown.scenario.stations - 1),
            ),
            exhibits.figure(
                "five-stations-convergence",
                f"The tabu search on {name} (Figure 5).",
                plot_convergence,
                {"Tabu": shown},
            ),
            exhibits.figure(
                "five-stations-seconds",
                "Time taken. A hollow marker is a MILP that reached its time limit.",
                _plot_seconds,
                instances,
            ),
        ),
    )


def findings(instances: Mapping[str, Instance]) -> list[str]:
    """Who is ahead where, in sentences that follow from the runs alone."""
    sentences, total = [], len(instances)
    for label in ("plain", "tightened"):
        pairs = [(each.tabu.result, getattr(each, label).result) for each in instances.values()]
        leads = [_lead(tabu.objective, milp.objective) for tabu, milp in pairs]
        early = [_lead(t.objective, m.objective_after(seconds=t.seconds)) for t, m in pairs]
        won = [name for name, lead in zip(instances, leads, strict=True) if lead > 0]
        sentences.append(
            f"The {label} MILP proves {sum(m.status == 'optimal' for _, m in pairs)} of {total} "
            f"instances optimal. Tabu ends better on {len(won)}"
            f"{' (' + ', '.join(won) + ')' if won else ''}, level on {leads.count(0)} and worse on "
            f"{leads.count(-1)}. At the moment when tabu ends, it is ahead on {early.count(1)}."
        )
        smaller, larger = leads[: total // 2], leads[total // 2 :]
        verdict = "does not hold"
        if larger.count(1) > smaller.count(1):
            verdict = "holds" if 2 * larger.count(1) > len(larger) else "holds in part"
        sentences[-1] += (
            " So with this time limit the paper's finding, that the search overtakes the solver as "
            f"instances grow, {verdict}: tabu wins {larger.count(1)} of the {len(larger)} largest."
        )
    return sentences


def _scenarios(settings: FiveStations) -> list[Scenario]:
    sizes = [(t, k) for t in sorted(set(settings.timestamps)) for k in sorted(set(settings.trains))]
    return [load_scenario(f"simple-{timestamps}-{trains}") for timestamps, trains in sizes]


def _lead(ours: float, theirs: float) -> int:
    return int(ours < theirs * (1 - _SAME)) - int(theirs < ours * (1 - _SAME))


def _gap_percent(objective: float, bound: float | None) -> float:
    return 100 * (1 - (bound or 0.0) / objective) if objective else 0.0


def _row(name: str, instance: Instance) -> list[Cell]:
    row: list[Cell] = [Number(int(size)) for size in name.split("-")[1:]]
    for run in instance:
        result = run.result
        bound = instance.bound if run is instance.tabu else result.lower_bound
        gap = _gap_percent(result.objective, bound)
        row += [Number(result.objective, 4), Number(result.seconds, 1), Number(gap, 1)]
    ratio = instance.tabu.result.objective / instance.plain.result.objective
    return [*row, Number(100 * (ratio - 1), 1, signed=True)]


def _against_paper(
    settings: FiveStations, instances: Mapping[str, Instance], shown: Result
) -> list[list[Cell]]:
    results = [each.plain.result for each in instances.values()]
    widest = max(_gap_percent(result.objective, result.lower_bound) for result in results)
    worst = max(_gap_percent(i.tabu.result.objective, i.bound) for i in instances.values())
    each = method_settings(TabuSettings, "tabu", settings.tabu.settings).neighbours
    return [
        ["Plain MILP: limit", "3,600 s", settings.plain_milp.limits],
        ["Plain MILP: gap left on the largest instances", "over 30%", f"{widest:.1f}% at most"],
        ["Tabu: distance from the optimum", "near-optimal", f"{worst:.1f}% at most"],
        [
            "Tabu: its best is reached",
            f"in iteration 13, on {_CONVERGENCE}",
            f"at solve {shown.trace[-1].solves:,}, with up to {each} an iteration, on "
            f"{shown.scenario.name}",
        ],
    ]


def _plot_seconds(instances: Mapping[str, Instance]) -> Axes:
    ax, entries = style.axes(None), {}
    for series, label in enumerate(("Tabu", "Plain MILP", "Tightened MILP")):
        results = [instance[series].result for instance in instances.values()]
        look: dict[str, Any] = style.marked_line(series) | {"linestyle": "none", "markersize": 6}
        (entries[label],) = ax.plot([result.seconds for result in results], **look)
        for place, result in enumerate(results):
            if series and result.status != "optimal":
                ax.plot(place, result.seconds, markerfacecolor="white", **look)
    sizes = [name.removeprefix("simple-") for name in instances]
    ax.set_xticks(range(len(sizes)), sizes, fontsize=7.5)
    ax.set_xlabel("Timestamps-trains")
    style.from_zero(ax)
    style.value_axis(ax.yaxis, "Seconds")
    style.legend(ax, entries)
    return ax
