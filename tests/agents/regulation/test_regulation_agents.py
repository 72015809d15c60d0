"""Agents that regulate: their policy, their training, and scoring any policy."""

import gymnasium as gym
import numpy as np
import pytest
import torch
from sb3_contrib import RecurrentPPO
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import VecNormalize

import tpfc
from tpfc.benchmark import run_benchmark
from tpfc.training import train
from tpfc_agents import load_agent, pretrained_agents, read_card
from tpfc_agents.evolution import EvolutionStrategies
from tpfc_agents.policies import ArrivalPolicy
from tpfc_agents.regulation import agent_regulator, policy_regulator
from tpfc_agents.regulation.days import regulation_days
from tpfc_agents.sb3_vector import SB3VectorEnv
from tpfc_env import InputError
from tpfc_env.running import batong_timetable, own_day, run_days

TRAINING = """
task = "regulation"
algorithm = "evolution-strategies"
policy = "arrivals"
steps = 944640  # 30 updates
environments = 32
env = { variation = { incidents_per_hour = 0 } }
policy_arguments = { width = 2 }
validation = { days = 4 }

[hyperparameters]
learning_rate = 0.01
noise = 0.04
weight_decay = 0.0
drawn_every = 20
drawn_weight = 0.1
"""


def copies(count):
    return gym.make_vec("TPFC-Regulation-v0", count, railway="three-stations-railway")


def test_the_compiled_actor_plays_as_the_policy_does_in_the_environment():
    envs, rates = copies(4), dict.fromkeys(("learning_rate", "noise", "drawn_weight"), 0.1)
    model = EvolutionStrategies(
        ArrivalPolicy,
        SB3VectorEnv(envs),
        **rates,
        weight_decay=0,
        drawn_every=0,
        policy_kwargs={},
        seed=0,
        device="cpu",
    )
    actor, days = model.policy.mlp_extractor.policy_net, np.array([5, 2, 5, 9])
    weights = {name: 0.3 * torch.randn(4, *own.shape) for name, own in actor.named_parameters()}
    stepped, steps = model._play(envs, weights, days)
    compiled, compiled_steps = actor.play(envs, weights, days)
    assert len(set(stepped)) == 4 and compiled_steps == steps
    assert compiled == pytest.approx(stepped, rel=1e-4)

    policy = load_agent("rl-regulation-0").policy
    seen = envs.reset(seed=0)[0]
    assert policy.compiled()(seen) == pytest.approx(
        policy._predict(torch.tensor(seen), True).detach().numpy(), abs=1e-5
    )


def test_a_training_learns_and_its_agent_runs_on_another_line(tmp_path):
    (tmp_path / "small.toml").write_text(TRAINING)
    (trained,) = train(tmp_path / "small.toml", tmp_path / "out", progress=False)
    card = read_card(trained.folder, "regulation")
    assert (card.format_version, card.learned_from) == (4, "reward")
    days = regulation_days(card.settings).validation
    assert card.chosen.score < 0.97 * np.mean([run.cost for run in run_days(None, days)])
    (run,) = run_days(agent_regulator(trained.folder), own_day(copies(1).unwrapped.timetable))
    assert run.holds_seconds.any() or np.isfinite(run.ceilings).any()
    with pytest.raises(InputError, match="tpfc simulate"):
        tpfc.find_controller(f"agent:{trained.folder}")


@pytest.mark.parametrize("name", [n for n in pretrained_agents("regulation") if n.startswith("rl")])
def test_a_shipped_agent_gains_on_an_incident_by_what_it_learned(name):
    day = own_day(batong_timetable(), ["0 08:22 8 GZ"])
    regulators = None, agent_regulator(name), agent_regulator(name, untrained=True)
    nothing, trained, untrained = (run_days(each, day)[0].cost for each in regulators)
    assert trained < 0.88 * nothing and untrained > 0.95 * nothing


def test_a_model_keeps_its_memory_and_its_normalisation():
    envs = VecNormalize(SB3VectorEnv(copies(1)))
    sizes = {"lstm_hidden_size": 4, "net_arch": []}
    model = RecurrentPPO("MlpLstmPolicy", envs, n_steps=16, batch_size=16, policy_kwargs=sizes)
    model.policy.action_net.weight.data.normal_(generator=torch.Generator().manual_seed(0))
    model.learn(16)
    envs.training = False
    envs.set_options({"day": 3})
    observations, memory, over = envs.reset(), None, [False]
    while not over[0]:
        actions, memory = model.predict(observations, memory, deterministic=True)
        observations, _, over, infos = envs.step(actions)
    day = envs.venv.envs.unwrapped.days[3]
    assert run_days(policy_regulator(model), day)[0].cost == pytest.approx(infos[0]["cost"])
    assert infos[0]["cost"] != pytest.approx(run_days(None, day)[0].cost)


def test_any_policy_is_scored_beside_our_rows():
    scores = tpfc.score_regulation([lambda _: (0, 0), lambda _: (-1, -1)], day_count=2)
    assert scores.values("Yours") == pytest.approx(np.tile(scores.values("Open"), (2, 1)))
    ours = tpfc.score_regulation(controller="agent:rl-regulation-0", kind="incident", day_count=1)
    assert ours.values("Yours")[0] == pytest.approx(ours.values("RL")[0], rel=1e-3)
    with pytest.raises(InputError, match="Train it on TPFC-BatongRegulation-v0"):
        tpfc.score_regulation(PPO("MlpPolicy", "Pendulum-v1"))
    with pytest.raises(InputError, match="NaN"):
        tpfc.score_regulation(lambda _: (np.nan, 0), day_count=1)


def test_the_benchmark_runs_a_railway_and_drawn_ones(tmp_path):
    rows = 'task = "regulation"\nday_count = 2\nresamples = 100\nrows = [{ method = "open" }]\n'
    for number, line in enumerate(('"three-stations-railway"', '"lines"\nsize = "small"')):
        (path := tmp_path / f"{number}.toml").write_text(f"scenario = {line}\n{rows}")
        results = run_benchmark(path, tmp_path / f"out-{number}", workers=1)
        assert not results.failures and len(set(results.scores["ordinary"].values("open")[0])) == 2
        assert "late_hours" in (results.folder / "runs.csv").read_text()
