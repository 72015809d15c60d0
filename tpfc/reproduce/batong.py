"""Section 5.2: the Batong Line with no control and optimised, and each lever alone."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from math import floor

from markupsafe import Markup

from tpfc import plots
from tpfc.report import html
from tpfc.reproduce.exhibits import Cell, Exhibits, Number
from tpfc.reproduce.measures import measures
from tpfc.reproduce.runs import Case, TimedResult
from tpfc.reproduce.settings import Effort, ReproduceSettings, paper_figures
from tpfc.reproduce.timetable_alone import timetable_alone
from tpfc_baselines import Result
from tpfc_env import Plan, indicators, load_scenario, load_weight, no_control
from tpfc_env.clock import clock

NONE, TABU, BEST = "No control", "Tabu", "Best known"
_LEVER_ROWS = (
    *("objective", "imbalance", "load_deviation", "first_train", "miss_4", "most_missed"),
    *("at_130", "above_120", "above_110", "queue_cmdx", "unserved", "platform_overflow"),
)


def batong_cases(settings: ReproduceSettings) -> list[Case]:
    """The search, each lever, each weight, and the bound last, since it takes longest."""
    scenario, efforts = load_scenario("batong"), settings.batong
    weights = [factor * load_weight(scenario) for factor in _factors(settings)]
    warm = {"start": "best-known"} | efforts.milp.settings  # this run is for the bound
    return [
        Case("batong-tabu", scenario, "tabu", efforts.tabu),
        # A search's first solve is the original timetable.
        Case("batong-control-alone", scenario, "descent", Effort(solves=1)),
        Case("batong-timetable-alone", scenario, timetable_alone, efforts.timetable_alone),
        *(
            Case(
                f"batong-weight-{n}", replace(scenario, load_weight=w), "auto", efforts.each_weight
            )
            for n, w in enumerate(weights, start=1)
        ),
        Case("batong-milp", scenario, "milp", efforts.milp.model_copy(update={"settings": warm})),
    ]


def batong_section(
    settings: ReproduceSettings, runs: Mapping[str, TimedResult], exhibits: Exhibits
) -> Markup:
    """Every table and figure of section 5.2, and those that go beyond it."""
    tabu, milp = runs["batong-tabu"].result, runs["batong-milp"].result
    cases = {
        NONE: no_control(tabu.scenario),
        TABU: tabu.plan,
        BEST: min(milp, tabu, key=lambda result: result.objective).plan,
        "Control alone": runs["batong-control-alone"].result.plan,
        "Timetable alone": runs["batong-timetable-alone"].result.plan,
    }
    swept = [runs[f"batong-weight-{n + 1}"].result for n in range(len(_factors(settings)))]
    return html.section(
        "The Batong Line (section 5.2)",
        html.note(
            f"{tabu.scenario.note} It was fitted to the paper's figures with no control, so those "
            "agree by construction. The optimised figures took no part in the fit."
        ),
        _line(cases[NONE], exhibits),
        _against_paper(cases, exhibits),
        _search(settings, tabu, milp, exhibits),
        _levers(cases, exhibits),
        _timetables(cases, exhibits),
        _service(cases, exhibits),
        _weights(settings, swept, exhibits),
    )


def _factors(settings: ReproduceSettings) -> list[float]:
    return sorted(set(settings.load_weight_factors))


def _slug(label: str) -> str:
    return label.lower().replace(" ", "-")


def _rows(keys: Iterable[str], plans: Iterable[Plan]) -> dict[str, list[Cell]]:
    """For each key, its label and each plan's value."""
    found = [measures(plan) for plan in plans]
    return {key: [found[0][key].label, *(each[key].value for each in found)] for key in keys}


def _stated(value: float | str, signed: bool = False) -> Cell:
    """A value with as many decimals as it was given with."""
    if isinstance(value, str):
        return value
    return Number(value, len(f"{value:f}".rstrip("0").partition(".")[2]), signed)


def _line(plan: Plan, exhibits: Exhibits) -> Markup:
    scenario, line = plan.scenario, plan.scenario.line
    assert line.distance_metres is not None
    leaving, totals = scenario.departures_seconds(), scenario.arrived_by_slot[:, -1]
    shares = scenario.demand.destinations
    columns = (line.distance_metres, line.run_seconds, line.dwell_seconds, totals)
    return html.section(
        "The line and its demand",
        html.paragraph(
            f"{scenario.stations} stations, {scenario.trains} trains and "
            f"{scenario.passengers:,.0f} passengers. The public distances add up to "
            f"{line.distance_metres.sum() / 1000:.2f} km, against the paper's "
            f"{paper_figures().line_kilometres} km. Running and dwell times are assumed."
        ),
        html.side_by_side(
            exhibits.figure("line", "The line (Figure 6).", plots.plot_line, scenario),
            exhibits.figure(
                "arrivals",
                "Arrivals at TQ and CMDX (Figure 7).",
                plots.plot_arrivals,
                scenario,
                ["TQ", "CMDX"],
            ),
        ),
        html.details(
            "Stations and destinations (Tables 5 and 6)",
            exhibits.table(
                "stations",
                "Distances and running times are from the station before.",
                ["Station", "Name", "Metres", "Run, s", "Dwell, s", "Passengers", "Arrive"],
                [
                    [key, line.names[i], *(Number(column[i]) for column in columns), window]
                    for i, key in enumerate(line.stations)
                    for window in [f"{clock(leaving[i, 0])}-{clock(leaving[i, -1])}"]
                ],
            ),
            exhibits.table(
                "destinations",
                "Where each origin's passengers ride to, %.",
                ["Origin", *line.stations[1:]],
                [
                    [key, *(Number(100 * share, 1) for share in shares[i, 1:])]
                    for i, key in enumerate(line.stations[:-1])
                ],
            ),
        ),
        level=3,
    )


def _against_paper(cases: Mapping[str, Plan], exhibits: Exhibits) -> Markup:
    paper = paper_figures()
    before = _rows(paper.no_control, [cases[NONE]])
    after = _rows(paper.optimised, [cases[TABU], cases[BEST]])
    return html.section(
        "Beside the paper",
        html.side_by_side(
            exhibits.table(
                "no-control",
                "No control, on the original timetable.",
                ["Figure", "Paper", "Here", "Role"],
                [
                    [label, _stated(paper.no_control[key]), ours, role]
                    for key, (label, ours) in before.items()
                    for role in ["fitted" if key in paper.fitted else "check"]
                ],
            ),
            exhibits.table(
                "optimised",
                "Timetable and control optimised: each row is a real check. Changes are from no "
                "control. The paper's objective, first-train share and hours follow from what it "
                "states.",
                ["Figure", "Paper", TABU, BEST],
                [
                    [label, _stated(paper.optimised[key], key.startswith("change_")), *ours]
                    for key, (label, *ours) in after.items()
                ],
            ),
        ),
        html.paragraph(
            "The demands differ, so a lower objective here does not show that the paper's search "
            "fell short. Waiting is no part of the objective."
        ),
        level=3,
    )


def _search(settings: ReproduceSettings, tabu: Result, milp: Result, exhibits: Exhibits) -> Markup:
    bound, best = milp.lower_bound or 0.0, min(tabu.objective, milp.objective)
    return html.section(
        "The search, and a bound on it",
        html.paragraph(
            f"Tabu ({settings.batong.tabu}) reaches {tabu.objective:.4f} in {tabu.seconds:,.0f} s. "
            f"The best timetable known scores {best:.4f}. The MILP ({settings.batong.milp}) proves "
            f"that none scores below {floor(bound * 1e4) / 1e4:.4f}: a gap of "
            f"{1 - bound / best:.1%}."
        ),
        exhibits.figure(
            "convergence",
            "The tabu search's convergence.",
            plots.plot_convergence,
            {TABU: replace(tabu, lower_bound=bound)},
        ),
        level=3,
    )


def _levers(cases: Mapping[str, Plan], exhibits: Exhibits) -> Markup:
    return html.section(
        "Each lever alone",
        exhibits.table(
            "levers",
            "Control alone is the best control on the original timetable. Timetable alone is the "
            "best timetable that a descent finds with no control.",
            ["Figure", *cases],
            _rows(_LEVER_ROWS, cases.values()).values(),
        ),
        level=3,
    )


def _timetables(cases: Mapping[str, Plan], exhibits: Exhibits) -> Markup:
    main = {label: cases[label] for label in (NONE, TABU, BEST)}
    longest = max(float(plan.queues.max()) for plan in main.values())
    timetables = {"Original": cases[NONE], TABU: cases[TABU], BEST: cases[BEST]}
    return html.section(
        "Timetables and control",
        html.side_by_side(
            *(
                exhibits.figure(
                    f"time-distance-{_slug(label)}",
                    f"{label}: the trains, and the queue at each station (Figures 8 and 9).",
                    plots.plot_time_distance,
                    plan,
                    max_queue=longest,
                )
                for label, plan in main.items()
            ),
            exhibits.figure("headways", "Headways.", plots.plot_headways, timetables),
            *(
                exhibits.figure(
                    f"control-{_slug(station)}-{_slug(label)}",
                    f"{label}: the control plan at {station} (Figure 10).",
                    plots.plot_control,
                    cases[label],
                    station,
                )
                for label in (TABU, BEST)
                for station in ("TQ", "CMDX")
            ),
        ),
        level=3,
    )


def _service(cases: Mapping[str, Plan], exhibits: Exhibits) -> Markup:
    main = {label: cases[label] for label in (NONE, TABU, BEST)}
    waits = ("wait_outside", "wait_platform", "wait", "change_wait")
    return html.section(
        "Service",
        html.side_by_side(
            *(
                exhibits.figure(
                    f"load-factors-{_slug(label)}",
                    f"{label}: load factor by train and segment (Figure 12).",
                    plots.plot_load_factors,
                    plan,
                )
                for label, plan in cases.items()
            ),
            exhibits.figure(
                "missed-trains",
                "Passengers by trains missed (Figure 11).",
                plots.plot_missed_trains,
                cases,
                up_to=4,
            ),
            exhibits.figure(
                "boardings-cmdx",
                "Boardings at CMDX (Figure 13).",
                plots.plot_boardings,
                main,
                "CMDX",
            ),
            exhibits.figure(
                "queue-cmdx", "The queue at CMDX (Figure 13).", plots.plot_queue, main, "CMDX"
            ),
            exhibits.figure("waiting", "Waiting.", plots.plot_waiting, cases),
            exhibits.table(
                "waiting",
                "Waiting (Table 7).",
                ["Figure", *cases],
                _rows(waits, cases.values()).values(),
            ),
        ),
        level=3,
    )


def _weights(settings: ReproduceSettings, swept: list[Result], exhibits: Exhibits) -> Markup:
    return html.section(
        "Beyond the paper: the weight of load deviation",
        html.paragraph(
            "Loads are evened out by holding people back, which the objective does not charge as "
            f"waiting. Each row is a search by the method auto ({settings.batong.each_weight}). At "
            "a weight of zero, plans that tie may differ in their load deviation."
        ),
        html.side_by_side(
            exhibits.figure(
                "load-weights", "What the weight trades.", plots.plot_load_weights, swept
            ),
            exhibits.table(
                "load-weights",
                "The paper's weight is the row with a factor of 1.",
                ["Factor", "Weight", "Imbalance", "Load deviation", "Waiting, hours"],
                [
                    [
                        _stated(factor),
                        Number(found.load_weight, 4),
                        Number(found.imbalance, 3),
                        Number(found.load_deviation, 1),
                        Number(found.wait_hours),
                    ]
                    for factor, result in zip(_factors(settings), swept, strict=True)
                    for found in [indicators(result.plan)]
                ],
            ),
        ),
        level=3,
    )
