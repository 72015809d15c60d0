from pathlib import Path

import pytest

from tiny_agents import STOCK, tiny_settings
from tpfc.training import train, tune
from tpfc_agents import read_card
from tpfc_agents.settings import read_settings
from tpfc_agents.training import run
from tpfc_agents.training.space import read_tuning
from tpfc_agents.training.tuning import _opened
from tpfc_env import InputError

SPACE = {
    "hyperparameters.learning_rate": {"low": 0.001, "high": 0.1, "log": True},
    "hyperparameters": {"n_epochs": {"low": 1, "high": 3}},
    "policy_arguments.net_arch": {"choices": [[4, 4], [8]]},
}


def tune_tiny(folder, out, space=SPACE, trials=None):
    config = tiny_settings(folder, tuning={"trials": 3, "steps": 32, "space": space})
    return tune(config, out, trials=trials, progress=False)


def cards(out):
    return [read_card(trial) for trial in sorted(out.glob("trial-*"))]


def test_resumes_within_a_trial_and_writes_the_best_settings_for_train(tmp_path, monkeypatch):
    whole, steps = tune_tiny(tmp_path, tmp_path / "whole"), []

    def interrupt_once(self):
        steps.append(self.model.num_timesteps)
        if len(steps) == 26:
            raise KeyboardInterrupt
        return True

    monkeypatch.setattr(run._Training, "_on_step", interrupt_once)
    out = tmp_path / "cut short? 100%25 #1"
    with pytest.raises(KeyboardInterrupt):
        tune_tiny(tmp_path, out)
    tuned, trials = tune_tiny(tmp_path, out), cards(out)
    assert len(steps) == 3 * 16 + 2  # only the two since the checkpoint were taken again
    assert (out / "study.db").is_file()
    assert (tuned.trial, tuned.trials, tuned.values) == (whole.trial, 3, whole.values)
    assert [c.weights_sha256 for c in trials] == [
        c.weights_sha256 for c in cards(tmp_path / "whole")
    ]
    assert len({card.settings.hyperparameters["learning_rate"] for card in trials}) == 3
    assert trials[0].settings.policy_arguments["net_arch"] == [8]  # the file's own comes first
    assert tuned.score == min(card.chosen.score for card in trials)

    (trained,) = train(tuned.settings_file, tmp_path / "best", progress=False)
    expected = trials[tuned.trial].settings.changed({"name": "tiny-tuned", "steps": 64}, "test")
    assert trained.card.settings == expected

    assert tune_tiny(tmp_path, out, trials=4).trials == len(cards(out)) == 4
    with pytest.raises(InputError, match="begun with other settings"):
        tune_tiny(tmp_path, out, {"hyperparameters.gamma": {"low": 0.1, "high": 0.9}})


def test_a_trial_that_diverges_stops_no_other(tmp_path, capsys):
    space = {"hyperparameters.learning_rate": {"choices": [1e30, 0.01]}}
    tuned = tune_tiny(tmp_path, tmp_path / "study", space, trials=4)
    assert "diverged" in capsys.readouterr().err
    assert (tuned.trials, tuned.values) == (4, {"hyperparameters.learning_rate": 0.01})


@pytest.mark.parametrize(
    ("space", "message"),
    [
        ({}, "nothing to tune"),
        ({"hyperparameters.gamma": {"low": 0.9}}, "either choices, or low and high"),
        ({"hyperparameters.gamma": {"low": 0, "high": 1, "log": True}}, "above zero"),
        ({"validation.solves": {"low": 1, "high": 9}}, "must be the same in every trial"),
        ({"env.accept": {"choices": ["always", "never"]}}, "'never'"),
        ({"wrappers.0.max_slots": {"low": 1, "high": 2}}, "unknown key 'wrappers.0.max_slots'"),
    ],
)
def test_a_bad_space_is_refused_before_any_trial(tmp_path, space, message):
    with pytest.raises(InputError, match=message):
        tune_tiny(tmp_path, tmp_path / "study", space)
    assert not (tmp_path / "study").exists()


def test_a_mistyped_hyperparameter_can_be_put_right_in_the_same_folder(tmp_path):
    out, dimension = tmp_path / "study", {"low": 0.1, "high": 0.9}
    with pytest.raises(InputError, match="Did you mean 'gamma'"):
        tune_tiny(tmp_path, out, {"hyperparameters.gama": dimension})
    tuned = tune_tiny(tmp_path, out, {"hyperparameters.gamma": dimension}, trials=1)
    assert (tuned.trials, list(tuned.values)) == (1, ["hyperparameters.gamma"])


@pytest.mark.parametrize("name", STOCK)
def test_each_stock_space_holds_the_shipped_settings(name):
    tuning = read_tuning(name)
    assert tuning.own_parameters(read_settings(name)).keys() == tuning.space.keys()


@pytest.mark.parametrize("name", ["two words", "50%20 ?a=b#c@d:e", "八通线"])
def test_the_study_is_kept_in_its_folder_whatever_that_is_called(tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    path = Path(name, "study.db")
    path.parent.mkdir()
    with _opened(path) as study:
        study.set_user_attr("name", name)
    with _opened(path) as study:
        assert study.user_attrs == {"name": name}
    assert set(Path().rglob("*")) == {path.parent, path}
