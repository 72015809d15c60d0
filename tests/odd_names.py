"""A small imported line whose names would be formulas, markup or mathematics if they could."""

from dataclasses import replace
from functools import cache

from lines import random_line
from tpfc import solve
from tpfc_baselines import Budget
from tpfc_env import no_control
from tpfc_env.scenario import FeedInfo, FeedRoute, Fleet, Objective, Services

NAMES = ("=SUM(A1)", "<script>alert(1)</script>", "传媒大学", "$x$ & $\\bad$", '_a id="b", c')
FEED = FeedInfo(
    agency_name="Métro, Ltd",
    agency_url="https://example.org/",
    timezone="Asia/Shanghai",
    route_id="R 1",
    route_short_name="1",
    route_long_name="Eastern Line",
    route_type=1,
    direction_id=0,
    service_date="2030-03-04",
    stop_ids=("a", "b", "c", "d", "007"),
    latitudes=(39.9, 39.905, 39.91, 39.915, 39.92),
    longitudes=(116.6, 116.605, 116.61, 116.615, 116.62),
)


@cache
def odd_result():
    """A result in which people are held, of a scenario that sets every optional field."""
    plain = random_line(2, "peak", stations=5, trains=6)
    days = (
        replace(plain.demand, date="2030-03-04"),
        replace(plain.demand, date="2030-03-05", arrivals=plain.demand.arrivals / 2),
    )
    scenario = replace(
        plain,
        name="<b>线</b>",
        note="Made up & <i>not</i> measured.",
        line=replace(plain.line, names=NAMES, distance_metres=[0, 700, 700, 700, 700]),
        demand=days[0],
        days=days,
        load_weight=0.75,
        feed=FEED,
    )
    return replace(solve(scenario, "tabu", Budget(8), solver="highs"), lower_bound=0.25)


@cache
def branching_result():
    """That line with all that format 2 adds: two branches on two routes, and a short turn.

    The third train's service was chosen, and the gates are open.
    """
    plain = odd_result().scenario
    shares = plain.demand.destinations.copy()
    shares[0, 1] = 0
    calls = {"=east": (0, 2, 3, 4), "<west>": (1, 2, 3, 4), "short": (2, 3)}
    given = replace(
        plain,
        line=replace(plain.line, offset_seconds=[20, 0, 130, 250, 400]),
        demand=replace(plain.demand, destinations=shares),
        days=(),
        feed=replace(FEED, routes={"<west>": FeedRoute("W", "2", "Western")}, trips_left_out=1),
        objective=Objective("passengers", wait_weight=1.5),
        load_weight=None,
        open_end=True,
        fleet=Fleet(6, 60),
        services=Services(calls, ("=east", "<west>"), 1200),
    )
    chosen = given.with_services(("=east", "<west>", "short", "<west>", "=east", "<west>"))
    return replace(odd_result(), plan=no_control(chosen), given=given)
