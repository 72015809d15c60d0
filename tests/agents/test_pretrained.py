import pytest

from tiny_agents import STOCK
from tpfc import Budget, solve
from tpfc_agents import agent_files, default_agent, pretrained_agents, read_card
from tpfc_agents.card import PRETRAINED
from tpfc_agents.settings import read_settings
from tpfc_env import Days, Lines, load_scenario


def test_the_stock_suite_and_the_default_ship_and_all_weights_are_under_15_megabytes():
    assert {*STOCK, default_agent()} <= set(pretrained_agents())
    files = {file for name in pretrained_agents() for file in agent_files(name)}
    assert files == set(PRETRAINED.iterdir())
    assert sum(file.stat().st_size for file in PRETRAINED.parent.rglob("*.safetensors")) < 15e6


@pytest.mark.parametrize("name", pretrained_agents())
def test_its_settings_file_retrains_it(name):
    card = read_card(name)
    assert card.finished
    assert card.settings == read_settings(card.name, seed=card.seed)
    env = card.settings.env
    line = Lines("train", env.size)[0] if env.scenario == "lines" else load_scenario(env.scenario)
    assert card.trained_on.fingerprint == line.fingerprint


@pytest.mark.parametrize("name", STOCK)
def test_it_improves_a_validation_day(name):
    day = Days(load_scenario("batong"), "validation")[0]
    result = solve(day, f"agent:{name}", Budget(20))
    assert result.solves == 20
    assert result.objective < result.trace[0].objective
