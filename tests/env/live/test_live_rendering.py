"""Pictures and text of a live day."""

from dataclasses import replace

import gymnasium as gym
import numpy as np
import pytest

from live_lines import operated_line
from tpfc_env import load_scenario
from tpfc_env.generators import Day, SlowGates

LINE = load_scenario("three-stations")
OPEN = np.array([0, 1, 1], np.float32)


def test_the_text_shows_queues_trains_and_slow_gates():
    env = gym.make("TPFC-Live-v0", scenario=LINE, render_mode="ansi")
    env.reset(options={"day": Day(LINE, [SlowGates(1, 0, 86400, 0.5)])})
    for _ in range(4):
        env.step(OPEN)
    title, _, *rows = env.render().splitlines()
    assert title.startswith("three-stations, 07:04: 2 of 4 trains")
    assert [row.split() for row in rows] == [
        ["Alder", "0", "0", "2", "(100%)"],
        ["Birch", "50", "50", "1", "(100%),", "gates", "at", "50%"],
        ["Cedar", "0", "0"],
    ]


@pytest.mark.filterwarnings("error::UserWarning")
def test_each_copy_is_drawn_with_its_own_queues_whatever_the_names():
    line = operated_line(2)  # two branches
    names = ("土桥", "$x^{$", *line.line.names[2:])
    line = replace(line, name="八通线", line=replace(line.line, names=names))
    quiet = replace(line, demand=replace(line.demand, arrivals=0.01 * line.demand.arrivals))
    envs = gym.make_vec("TPFC-Live-v0", 2, scenario=line, render_mode="rgb_array")
    envs.reset(options={"day": [quiet, line]})
    for _ in range(envs.briefing.ticks // 2):
        envs.step(np.zeros(envs.action_space.shape))
    few, many = ((frame == (0xE6, 0x9F, 0)).all(axis=2).sum() for frame in envs.render())
    assert many > 10 * few  # the colour of those who have missed a train


def test_record_video_writes_a_film(tmp_path):
    pytest.importorskip("moviepy")
    env = gym.make("TPFC-Live-v0", scenario=LINE, render_mode="rgb_array")
    with gym.wrappers.RecordVideo(env, str(tmp_path / "films"), lambda _: True) as recorded:
        recorded.reset(seed=0)
        recorded.step(OPEN)
    (film,) = (tmp_path / "films").glob("*.mp4")
    frames = pytest.importorskip("imageio_ffmpeg").read_frames(str(film))
    assert next(frames)["size"] == (960, 544)
    assert len(set(frames)) == 2
