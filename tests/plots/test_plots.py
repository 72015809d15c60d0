import re
import warnings
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure

from lines import random_line
from odd_names import NAMES, branching_result, odd_result
from tpfc import plots, solve
from tpfc.plots.text import short_labels
from tpfc_baselines import Budget
from tpfc_env import Evaluation, InputError, indicators, load_scenario, no_control

PLOTS = [name for name in plots.__all__ if name.startswith("plot_")]
PLOTS.remove("plot_blocks")  # it takes a railway, and is drawn in that report's test


def arguments(name, result, station):
    cases = {"_before": no_control(result.scenario), "$after$": result}
    return {
        "plot_line": (result.scenario,),
        "plot_arrivals": (result.scenario, range(result.scenario.stations)),
        "plot_convergence": ({"$after$": result},),
        "plot_day_costs": ({label: [case] for label, case in cases.items()},),
        "plot_load_weights": (cases.values(),),
        "plot_time_distance": (result,),
        "plot_load_factors": (result,),
        "plot_control": (result, station),
        "plot_boardings": (cases, station),
        "plot_queue": (cases, station),
    }.get(name, (cases,))


def words(svg):
    return [text.text for text in ElementTree.fromstring(svg).iterfind(".//{*}text")]


def drawn(plot, *given, **options):
    ax = Figure().add_subplot()
    assert plot(*given, **options, ax=ax) is ax
    return ax


@pytest.fixture(scope="module")
def batong():
    return no_control(load_scenario("batong"))


@pytest.mark.parametrize("name", PLOTS)
def test_names_stay_as_written_with_no_warning_and_no_window(name):
    given = arguments(name, odd_result(), "传媒大学")
    windows = pyplot.get_fignums()
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        shown = words(plots.draw_svg(getattr(plots, name), *given))
    assert pyplot.get_fignums() == windows
    expected = {
        **dict.fromkeys(["plot_line", "plot_arrivals", "plot_time_distance"], NAMES),
        "plot_load_factors": NAMES,
        "plot_longest_queues": NAMES[:-1],
        "plot_convergence": ["$after$", "Proven lower bound"],
        "plot_load_weights": ["0.75"],
        "plot_control": ["Departure from 传媒大学"],
    }.get(name, ["_before", "$after$"])
    assert set(expected) <= set(shown)
    untimed = ("convergence", "load_weights", "longest_queues", "missed_trains", "waiting")
    untimed += ("day_costs",)
    assert any(re.match(r"0[67]:\d\d", word) for word in shown) != name.endswith(untimed)


@pytest.mark.filterwarnings("error")
def test_every_plot_draws_a_day_with_no_passengers():
    scenario = load_scenario("three-stations")
    demand = replace(scenario.demand, arrivals=0 * scenario.demand.arrivals)
    result = solve(replace(scenario, demand=demand), "tabu", Budget(1), solver="highs")
    for name in PLOTS:
        ax = drawn(getattr(plots, name), *arguments(name, result, 0))
        assert np.isfinite([*ax.get_xlim(), *ax.get_ylim()]).all()


@pytest.mark.filterwarnings("error")
def test_trains_are_drawn_only_where_they_call():
    result = branching_result()
    for name in PLOTS:
        drawn(getattr(plots, name), *arguments(name, result, 0))
    (queue,) = drawn(plots.plot_queue, result, 0).lines
    assert list(queue.get_xdata()) == list(result.plan.departures_seconds[0, [0, 4]])
    (image,) = drawn(plots.plot_load_factors, result, colorbar=False).images
    assert list(image.get_array().mask[:, 2]) == [True, True, False, True]
    east, west, short = drawn(plots.plot_time_distance, result).collections[:3]
    assert [len(service.get_segments()) for service in (east, west, short)] == [2 * 2, 3, 1]


def test_without_axes_a_plot_makes_a_pyplot_figure(batong):
    pyplot.switch_backend("agg")
    figure = plots.plot_headways(batong).figure
    assert pyplot.gcf() is figure
    pyplot.close(figure)


def test_the_same_plot_gives_the_same_svg(batong):
    assert len({plots.draw_svg(plots.plot_load_factors, batong) for _ in range(2)}) == 1


def test_missed_trains_pools_the_tail_and_waiting_adds_up(batong):
    missed = drawn(plots.plot_missed_trains, batong)
    heights = [bar.get_height() for bar in missed.patches]
    assert (heights[0], sum(heights)) == pytest.approx((87.128, 100), abs=1e-3)
    assert missed.get_xticklabels()[-1].get_text() == "5 or more"
    outside, platform, total = (b.get_height() for b in drawn(plots.plot_waiting, batong).patches)
    assert (outside + platform, total) == pytest.approx((5285.5, 5285.5), abs=0.1)


def test_station_plots_show_the_station_asked_for(batong):
    for station in ("CMDX", "Communication University", 9, np.int64(9)):
        (queue,) = drawn(plots.plot_queue, batong, station).lines
        assert queue.get_ydata().max() == pytest.approx(2633, abs=1)
    held, let_in = drawn(plots.plot_control, batong, "CMDX").containers
    assert let_in.datavalues + held.datavalues == pytest.approx(queue.get_ydata())
    (boardings,) = drawn(plots.plot_boardings, batong, "CMDX").lines
    (arrivals,) = drawn(plots.plot_arrivals, batong.scenario, "CMDX").patches
    rates, edges, _ = arrivals.get_data()
    assert rates @ np.diff(edges) / 60 == pytest.approx(boardings.get_ydata().sum())


def test_heat_maps_share_a_scale_whatever_the_loads(batong):
    for plan in (batong, replace(batong, boardings=batong.boardings / 3)):
        (image,) = drawn(plots.plot_load_factors, plan, colorbar=False).images
        assert image.get_clim() == pytest.approx((0, 1.3))
        assert np.array_equal(image.get_array(), plan.load_factors)


def test_two_timetables_share_round_time_ticks(batong):
    moved = no_control(batong.scenario, batong.headways_seconds[::-1])
    for plot, options in [
        (plots.plot_load_factors, {"by_clock": True}),
        (plots.plot_time_distance, {}),
    ]:
        one, other = (drawn(plot, plan, **options) for plan in (batong, moved))
        assert (one.get_xlim(), one.get_ylim()) == (other.get_xlim(), other.get_ylim())
        assert list(one.get_xticks()) == list(other.get_xticks())
        assert len(one.get_xticks()) > 2 and not (np.array(one.get_xticks()) % 900).any()
    by_train = drawn(plots.plot_load_factors, moved).get_xticklabels()
    assert [tick.get_text() for tick in by_train] == ["07:30", "08:00", "08:30", "09:00"]


@pytest.mark.parametrize("max_queue", [None, 100])
def test_no_queue_reaches_the_row_of_another_station(batong, max_queue):
    ax = drawn(plots.plot_time_distance, batong, max_queue=max_queue)
    rows = ax.get_yticks()
    for bands in ax.collections[1:3]:
        tops = np.array([band.vertices[:, 1].min() for band in bands.get_paths()])
        assert (tops[1:] > rows[:-1]).all() and (rows - tops).max() > 0.5


def test_a_huge_diagram_is_drawn_as_an_image(batong):
    huge = no_control(random_line(0, stations=20, trains=600))
    for plan, as_image in ((batong, False), (huge, True)):
        layers = drawn(plots.plot_time_distance, plan).collections
        assert {bool(layer.get_rasterized()) for layer in layers} == {as_image}


def test_load_weights_are_drawn_in_order(batong):
    half = replace(batong, boardings=batong.boardings / 2)
    plans = [
        replace(plan, scenario=replace(plan.scenario, load_weight=weight))
        for plan, weight in ((half, 2.0), (batong, 0.0))
    ]
    assert [line.get_ydata()[0] for line in drawn(plots.plot_load_weights, plans).lines] == [
        pytest.approx(100)
    ] * 3
    (line,) = drawn(plots.plot_load_weights, plans, "wait_hours").lines
    assert list(line.get_ydata()) == [indicators(plan).wait_hours for plan in (batong, half)]


def test_long_names_are_cut_but_stay_apart():
    names = ["Nadaprabhu Kempegowda Station, Majestic", "车" * 40, "a\nb\x00c"]
    assert short_labels(names) == [
        "Nadaprabhu Kempegowda…Majestic",
        "车" * 7 + "…" + "车" * 7,
        "a b c",
    ]
    assert len(set(short_labels([f"{'x' * 40}{n}{'y' * 40}" for n in range(3)]))) == 3


def test_bad_arguments_say_what_to_give(batong):
    for plot, given, remedy in [
        (plots.plot_queue, (batong, "CMDZ"), "Did you mean 'CMDX'"),
        (plots.plot_control, (batong, 13), "from 0 to 12"),
        (plots.plot_waiting, (Evaluation((60,)),), "no plan"),
        (plots.plot_waiting, ({"a": batong, "b": odd_result()},), "same line"),
        (plots.plot_load_weights, ([batong], "wait"), "wait_hours"),
    ]:
        with pytest.raises(InputError, match=remedy):
            plot(*given)
