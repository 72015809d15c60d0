"""The example that records a controller for Minari."""

import runpy

import numpy as np
import pytest

from processes import ROOT


def test_a_recorded_day_replays(tmp_path, monkeypatch):
    minari = pytest.importorskip("minari")
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path))
    record = runpy.run_path(ROOT / "examples/offline-data/record.py")["record"]
    record("plan", "tpfc/plan-v0", 1, "disturbed", 3)

    dataset = minari.load_dataset("tpfc/plan-v0")
    env, episode = dataset.recover_environment(), dataset[0]
    env.reset(seed=3)
    assert [env.step(action)[1] for action in episode.actions] == pytest.approx(episode.rewards)
    assert episode.terminations[-1] and np.ptp(episode.actions) > 0
    assert episode.infos["cost"][-1] == pytest.approx(-episode.rewards.sum())
