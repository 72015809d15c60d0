import json
import pickle
import shutil
import subprocess
import sys

import gymnasium as gym
import pytest
import torch

from tiny_agents import STOCK, tiny_agent
from tpfc_agents import agent_files, load_agent, read_card
from tpfc_agents.loading import acting_weights
from tpfc_agents.training.days import training_days
from tpfc_agents.training.model import make_model
from tpfc_agents.training.validation import validate_policy
from tpfc_agents.training.vector import vector_env
from tpfc_env import InputError


@pytest.fixture
def files(tmp_path):
    return agent_files(shutil.copytree(tiny_agent().folder, tmp_path / "copy"))


@pytest.mark.parametrize("algorithm", STOCK)
def test_the_files_hold_the_policy_that_was_validated(algorithm, monkeypatch):
    trained = tiny_agent(algorithm)
    for module, name in ((pickle, "load"), (pickle, "loads"), (torch, "load")):
        monkeypatch.setattr(module, name, None)
    policy, settings = load_agent(trained.folder).policy, trained.card.settings
    assert acting_weights(policy) == agent_files(trained.folder)[1].read_bytes()
    days, chosen = training_days(settings).validation, trained.card.chosen
    assert validate_policy(policy, settings, days, chosen.steps)[0] == chosen


@pytest.mark.parametrize("algorithm", STOCK)
def test_untrained_is_where_the_training_began(algorithm):
    trained = tiny_agent(algorithm)
    settings = trained.card.settings
    with vector_env(settings, training_days(settings)) as envs:
        initial = acting_weights(make_model(settings, envs).policy)
    assert acting_weights(load_agent(trained.folder, untrained=True).policy) == initial
    assert acting_weights(load_agent(trained.folder).policy) != initial


@pytest.mark.parametrize("algorithm", STOCK)
def test_acts_in_a_users_own_loop_and_keeps_to_the_mask(algorithm):
    agent = load_agent(tiny_agent(algorithm).folder)
    env = agent.wrap(gym.make("TPFC-v0", scenario="three-stations"))
    observation, info = env.reset(seed=0)
    for _ in range(8):
        action = agent.act(observation, info["action_mask"], sampled=True)
        observation, _, _, _, info = env.step(action)
        assert info["outcome"] != "masked"
    with pytest.raises(InputError, match="does not fit"):
        agent.wrap(gym.make("TPFC-Simple-v0"))


def test_either_file_or_any_folder_names_the_agent():
    trained = tiny_agent()
    for source in (*agent_files(trained.folder), str(trained.folder), trained.folder.parent):
        assert read_card(source) == trained.card


@pytest.mark.parametrize(
    ("keys", "value", "message"),
    [
        (["format_version"], 5, "format 5.*Upgrade"),
        (["format_version"], "one", "not an agent's card"),
        (["settings", "policy"], "mine:Policy", "settings.policy.*Choose from mlp"),
        (["settings", "algorithm"], "mine:PPO", "settings.algorithm.*Choose from"),
        (["settings", "wrappers"], [{"name": "mine:Wrapper"}], "wrappers.0.name.*Choose from"),
        (["settings", "policy_arguments", "activation_fn"], "mine:f", "Choose from tanh"),
        (["settings", "policy_arguments", "net_arch"], [9], "does not hold the weights"),
        (["settings", "policy_arguments", "net_arch"], [-1], "describes no valid policy"),
        (["weights_sha256"], "0", "does not hold the weights"),
    ],
)
def test_a_faulty_card_is_refused(files, keys, value, message):
    table = card = json.loads(files[0].read_text())
    for key in keys[:-1]:
        table = table[key]
    table[keys[-1]] = value
    files[0].write_text(json.dumps(card))
    with pytest.raises(InputError, match=message):
        load_agent(files[0])


def test_missing_and_damaged_files_are_named(files):
    card, weights = files
    with pytest.raises(InputError, match="pickled models are never loaded"):
        load_agent(card.with_name("checkpoint.pt"))
    weights.write_bytes(weights.read_bytes()[:-9])
    with pytest.raises(InputError, match="safetensors does not hold the weights"):
        load_agent(card)
    weights.unlink()
    with pytest.raises(InputError, match="two files together"):
        load_agent(card)
    card.write_text("{")
    with pytest.raises(InputError, match="not valid JSON"):
        load_agent(card)
    card.unlink()
    with pytest.raises(InputError, match=r"has no agent\.json"):
        load_agent(card.parent)
    with pytest.raises(InputError, match="neither a path nor one of the shipped agents"):
        load_agent("no-such-agent")


def test_cards_are_read_without_torch():
    code = (
        "import sys, tpfc_agents as agents; agents.pretrained_agents(); agents.default_agent();"
        "print(agents.read_card(sys.argv[1]).cost.steps, 'torch' in sys.modules)"
    )
    command = [sys.executable, "-c", code, tiny_agent().folder]
    assert subprocess.check_output(command, text=True).split() == ["64", "False"]
