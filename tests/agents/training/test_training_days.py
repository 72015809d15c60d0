import shutil

import gymnasium as gym
import numpy as np
import pytest

from tiny_agents import tiny_settings
from tpfc.training import train
from tpfc_agents.settings import read_settings
from tpfc_agents.training.days import training_days
from tpfc_agents.training.vector import training_env
from tpfc_env import Evaluator, InfeasibleError
from tpfc_env.settings import CONFIGS


def days_seen(monkeypatch, config, out):
    seen, reset = set(), Evaluator.reset

    def recording(self, scenario=None):
        reset(self, scenario)
        seen.update(filter(None, [self.scenario.demand.date]))

    monkeypatch.setattr(Evaluator, "reset", recording)
    train(config, out, progress=False)
    return seen


def test_the_stock_settings_train_on_batong_days():
    settings = read_settings("maskable-ppo").changed({"validation.days": 1}, "test")
    ours = training_env(settings, training_days(settings))
    public = gym.make("TPFC-BatongDays-v0", accept=settings.env.accept)
    assert np.array_equal(ours.reset(seed=3)[0], public.reset(seed=3)[0])
    assert ours.action_space == public.action_space


def test_drawn_days_come_from_the_training_and_validation_splits_alone(tmp_path, monkeypatch):
    seen = days_seen(monkeypatch, tiny_settings(tmp_path, env={"days": "drawn"}), tmp_path)
    learned = {day for day in seen if day.startswith("train-")}
    assert len(learned) >= 16  # a new one for each episode, also after a checkpoint
    assert seen - learned == {"validation-0", "validation-1"}


def test_measured_days_hold_the_last_dates_out_and_skip_infeasible_ones(tmp_path, caplog):
    line = shutil.copytree(CONFIGS / "scenarios" / "three-stations", tmp_path / "line")
    dates = [f"2025-03-0{day}" for day in (4, 1, 3, 2)]
    rows = [f"{date},Alder,07:00,{150 + int(date[-1])}\n" for date in dates]
    rows.append("2025-03-05,Alder,07:00,900\n")
    (line / "arrivals.csv").write_text("date,station,time,passengers\n" + "".join(rows))
    with (line / "scenario.toml").open("a") as file:
        file.write('date = "2025-03-01"\n')
    # The path is from the settings file's folder, which is not the working folder.
    config = tiny_settings(tmp_path, env={"scenario": "line/scenario.toml", "days": "measured"})
    days, generator = training_days(read_settings(config)), np.random.default_rng(0)
    assert {days.draw(generator).demand.date for _ in range(30)} == {"2025-03-01", "2025-03-02"}
    assert [day.demand.date for day in days.validation] == ["2025-03-03", "2025-03-04"]
    assert train(config, tmp_path, progress=False)[0].card.finished
    assert "infeasible: 2025-03-05" in caplog.text
    fixed = read_settings(config).changed({"env.days": "fixed", "env.date": "2025-03-05"}, "test")
    with pytest.raises(InfeasibleError, match="starts from the original timetable"):
        training_days(fixed)
