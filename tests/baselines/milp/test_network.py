from math import exp, inf

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cohort_lp import cohort_objective
from lines import KINDS, all_timetables, extended_line, lines, random_timetables
from tpfc_baselines import Budget, Search
from tpfc_baselines.milp.lagrangian import lagrangian, load_rows
from tpfc_baselines.milp.settings import MilpSettings
from tpfc_baselines.milp.tightening import tighten
from tpfc_baselines.settings import method_settings
from tpfc_env import Evaluator
from tpfc_env.control.formulation import Formulation
from tpfc_env.timetables import whole_network

SMALL = tuple(kind for kind in KINDS if kind != "deep")


def lines_without_services():
    features = st.sets(st.sampled_from(["passengers", "weights", "open end", "fleet"]), min_size=1)
    return st.builds(extended_line, st.integers(0, 10**6), st.sampled_from(KINDS), features)


def paths(network):
    """Each timetable of a network, with the links that it takes."""
    partial = [(0, ())]
    for _ in range(network.trains[-1]):
        partial = [
            (network.heads[link], (*links, link))
            for leg, links in partial
            for link in np.flatnonzero(network.tails == leg)
        ]
    return [(tuple(network.seconds[network.heads[list(p)]]), list(p)) for _, p in partial]


def links_of(network, headways):
    leg, links = 0, []
    for seconds in headways:
        (link,) = np.flatnonzero(
            (network.tails == leg) & (network.seconds[network.heads] == seconds)
        )
        leg = network.heads[link]
        links.append(link)
    return links


def path_cost(network, costs, links):
    return costs[0][0] + costs[0][network.heads[links]].sum() + costs[1][links].sum()


@given(lines(SMALL))
def test_the_paths_are_the_timetables_however_often_refined(scenario):
    network, expected = whole_network(scenario), sorted(all_timetables(scenario))
    for _ in range(3):
        assert sorted(headways for headways, _ in paths(network)) == expected
        assert exp(network.log_timetables) == pytest.approx(len(expected))
        refined, old = network.refined()
        assert len(refined.tails) == network.refined_links
        assert (refined.slots == network.slots[old]).all()
        network = refined


@given(lines(SMALL), st.integers(0, 99))
def test_shortest_paths_and_pruning_equal_enumeration(scenario, seed):
    network, random = whole_network(scenario), np.random.default_rng(seed)
    costs = random.normal(size=len(network.trains)), random.normal(size=len(network.tails))
    totals = {headways: path_cost(network, costs, links) for headways, links in paths(network)}
    backward = network.backward(*costs)
    assert backward[0] == pytest.approx(min(totals.values()))
    assert network.forward(*costs)[network.leg_edges[-2] :].min() == pytest.approx(backward[0])
    assert network.timetable(network.cheapest(*costs)[1]) == min(totals, key=totals.get)

    allowed = random.random(len(network.tails)) < 0.8
    kept = network.keeping(allowed)
    left = [headways for headways, _ in paths(kept[0])] if kept else []
    assert sorted(left) == sorted(h for h, links in paths(network) if allowed[links].all())


@settings(max_examples=20)
@given(lines() | lines_without_services(), st.integers(1, 6), st.integers(0, 1))
def test_any_prices_bound_each_timetable(scenario, depth, refinements):
    network, random = whole_network(scenario), np.random.default_rng(depth)
    for _ in range(refinements):
        network, _ = network.refined()
    day = Formulation(scenario)
    rows = np.r_[load_rows(day), day.limits.gate.start : day.limits.nonnegative.stop]
    relaxed = lagrangian(day, network, rows, depth)
    prices = random.exponential(1 + day.excess_costs.max() / 2, (len(network.trains), len(rows)))
    prices *= random.random(prices.shape) < 0.3
    tolls = random.exponential(5, len(relaxed.fleet))
    # Random prices bound loosely, so climb until a wrong term would show.
    for step in range(60):
        slopes = relaxed.slopes(prices, tolls, softness=50.0).prices
        prices = np.maximum(prices + slopes / (5 + np.abs(slopes)) * 0.95**step, 0.0)
    costs = relaxed.costs(prices, tolls)
    for headways in set(random_timetables(scenario, 3)):
        bound = path_cost(network, costs, links_of(network, headways)) / scenario.passengers
        assert bound <= cohort_objective(scenario, headways) + 1e-7


@pytest.mark.parametrize(
    ("kind", "features"),
    [
        ("peak", ()),
        ("gates", ()),
        ("platforms", ("weights",)),
        ("threshold", ("fleet",)),
        ("overloaded", ("passengers", "open end")),
    ],
)
def test_every_proof_holds_and_the_last_is_tight(kind, features):
    options = method_settings(
        MilpSettings, "milp", {"gap": 0, "solver_timetables": 0, "round_steps": 100}
    )
    ratios = []
    for seed in range(3):
        scenario = extended_line(seed, kind, features, stations=4, trains=6)
        with Evaluator(scenario, "highs") as evaluator:
            values = {h: evaluator.evaluate(h).objective for h in all_timetables(scenario)}
            feasible = [headways for headways, value in values.items() if value < inf]
            if len(feasible) < 2:
                continue
            evaluator.reset()
            search, seen = Search("milp", evaluator, Budget(), 0), None
            search.start(max(feasible, key=values.get))
            for proof in tighten(search, options, inf):
                if proof is seen:
                    continue
                seen, left = proof, dict(paths(proof.network)) if proof.network else {}
                assert proof.bound <= min(values.values()) + 1e-7
                assert all(v >= proof.cutoff - 1e-7 for h, v in values.items() if h not in left)
            ratios.append((proof.bound + 1e-6) / (min(values.values()) + 1e-6))
    assert np.median(ratios) > 0.85
