import shutil
import time

import pytest
import torch
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

from tiny_agents import STOCK, outcome, tiny_agent, tiny_settings
from tpfc.training import train
from tpfc_agents import read_card
from tpfc_agents.card import Validation
from tpfc_agents.training import run, tasks
from tpfc_agents.training.folder import claimed
from tpfc_env import InputError, TPFCError
from tpfc_env.control.subproblem import Subproblem


def train_tiny(folder, algorithm="maskable-ppo", **changes):
    return train(tiny_settings(folder, algorithm, **changes), folder, progress=False)[0].card


def final_state(folder):
    state = torch.load(folder / "checkpoint.pt", weights_only=True)
    parts = state["parameters"].items()
    tensors = {name: part.get("state", part) for name, part in parts}
    return tensors, state["variables"], state["counters"]


@pytest.mark.parametrize("algorithm", STOCK)
def test_an_interrupted_training_ends_as_an_unbroken_one(algorithm, tmp_path, monkeypatch):
    whole, seen = tiny_agent(algorithm), []

    def interrupt_once(self):
        seen.append(self.model.num_timesteps)
        if len(seen) == 21:
            raise KeyboardInterrupt
        return True

    monkeypatch.setattr(run._Training, "_on_step", interrupt_once)
    with pytest.raises(KeyboardInterrupt):
        train_tiny(tmp_path, algorithm)
    assert not read_card(tmp_path).finished
    card = train_tiny(tmp_path, algorithm)
    assert seen[20:22] == [42, 34]  # back to the checkpoint, and no further
    assert card.finished
    assert outcome(card) == outcome(whole.card)
    resumed, unbroken = final_state(tmp_path / "seed-0"), final_state(whole.folder)
    torch.testing.assert_close(resumed, unbroken, rtol=0, atol=0)


def test_the_best_validation_is_the_one_that_is_kept(tmp_path, monkeypatch):
    scores, weights = iter([0.0, 3.0, 1.0, 2.0, 1.0]), {}

    def scripted(policy, settings, days, steps):
        weights[steps] = run.acting_weights(policy)
        return Validation(steps=steps, score=next(scores), mean_objective=1.0), 0

    monkeypatch.setattr(tasks, "validate_policy", scripted)
    card = train_tiny(tmp_path, validation={"every_steps": 16})
    assert [point.steps for point in card.validations] == [0, 16, 32, 48, 64]
    assert card.chosen.steps == 32
    assert (tmp_path / "seed-0" / "agent.safetensors").read_bytes() == weights[32] != weights[64]


def test_records_its_settings_seed_versions_cost_and_logs(tmp_path, monkeypatch):
    solved, solve = [], Subproblem.solve
    monkeypatch.setattr(Subproblem, "solve", lambda *given: solved.append(1) or solve(*given))
    card = train_tiny(tmp_path, seed=7)
    assert (card.seed, card.name, card.settings.hyperparameters["n_steps"]) == (7, "tiny", 8)
    assert card.versions["torch"].split("+")[0] == torch.__version__.split("+")[0]
    assert (card.cost.steps, card.cost.solves) == (64, len(solved))
    assert min(card.cost.wall_seconds, card.cost.cpu_seconds) > 0
    assert card.weights_sha256 != tiny_agent().card.weights_sha256
    logs = EventAccumulator(str(tmp_path / "seed-7" / "tensorboard")).Reload()
    assert [event.step for event in logs.Scalars("validation/score")] == [0, 32, 64]
    assert logs.Scalars("train/learning_rate")[-1].value == pytest.approx(0.001)
    assert logs.Scalars("rollout/ep_len_mean")[-1].value == 4


def test_subprocesses_give_the_same_agent_and_their_cpu_time_counts(tmp_path):
    whole, began = tiny_agent().card, time.process_time()
    card = train_tiny(tmp_path, subprocesses=True)
    assert outcome(card) == outcome(whole)
    assert card.cost.cpu_seconds > time.process_time() - began


def test_a_finished_training_is_kept_or_extended(tmp_path):
    whole = tiny_agent()
    shutil.copytree(whole.folder, tmp_path / "seed-0")
    (tmp_path / "seed-0" / "agent.safetensors").unlink()
    assert train_tiny(tmp_path) == train_tiny(tmp_path, steps=10) == whole.card
    longer = train_tiny(tmp_path, steps=96)
    assert longer.validations[:-1] == whole.card.validations
    assert (longer.cost.steps, longer.settings.steps) == (96, 96)
    assert longer.cost.cpu_seconds > whole.card.cost.cpu_seconds


def test_never_overwrites_other_work(tmp_path):
    folder = shutil.copytree(tiny_agent().folder, tmp_path / "seed-0")
    with pytest.raises(InputError, match=r"hyperparameters\.gamma was unset and is now 0\.5"):
        train_tiny(tmp_path, hyperparameters={"gamma": 0.5})
    with pytest.raises(InputError, match="the scenario's data was"):
        train_tiny(tmp_path, env={"scenario": "simple-120-10"})
    with claimed(folder), pytest.raises(InputError, match="Another training is writing"):
        train_tiny(tmp_path)
    torch.save({"format_version": 2}, folder / "checkpoint.pt")
    with pytest.raises(InputError, match=r"format 2.*Upgrade"):
        train_tiny(tmp_path)
    (folder / "checkpoint.pt").write_text("torn")
    with pytest.raises(InputError, match="is damaged"):
        train_tiny(tmp_path)
    (folder / "checkpoint.pt").unlink()
    with pytest.raises(InputError, match="holds an agent but no checkpoint"):
        train_tiny(tmp_path)
    assert read_card(folder) == tiny_agent().card


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"step": 5}, "unknown key 'step'. Did you mean 'steps'"),
        ({"steps": 0}, "key 'steps' is 0"),
        ({"policy": "mpl"}, "key 'policy' is 'mpl'.*Choose from mlp"),
        ({"env": {"accept": "never"}}, "key 'env.accept' is 'never'"),
        ({"env": {"reward": "gain"}}, "Unknown reward 'gain'"),
        ({"env": {"scenario": "nowhere.toml"}}, "neither a scenario file"),
        ({"env": {"days": "measured"}}, "has 0 usable dates"),
        ({"env": {"days": "drawn", "variation": {"strech": 0}}}, "Did you mean 'stretch'"),
        ({"env": {"days": "drawn"}, "validation": {"days": 31}}, "30 or less"),
        ({"hyperparameters": {"gama": 0.5}}, "no setting 'gama'. Did you mean 'gamma'"),
        ({"hyperparameters": {"gamma": "high"}}, "'gamma' is 'high'"),
        ({"hyperparameters": {"seed": 1}}, "no setting 'seed'"),
        ({"hyperparameters": {"n_epochs": 0}}, "'n_epochs' is 0"),
        ({"hyperparameters": {"learning_rate": -1}}, "refuses these settings"),
        ({"hyperparameters": {"learning_rate": 1e30}}, "diverged.*Lower the learning_rate"),
        ({"policy_arguments": {"net_arch": "wide"}}, "'net_arch' is 'wide'"),
        ({"wrappers": [{"name": "continuous-headways", "slots": 1}]}, "Did you mean 'max_slots'"),
        ({"algorithm": "sac", "wrappers": []}, "SAC needs the wrapper"),
    ],
)
def test_bad_settings_are_named_and_leave_no_checkpoint(tmp_path, changes, message):
    with pytest.raises(TPFCError, match=message):
        train_tiny(tmp_path, **changes)
    assert not list(tmp_path.rglob("checkpoint.pt"))
