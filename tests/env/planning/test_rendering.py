from dataclasses import replace

import gymnasium as gym
import numpy as np
import pytest

from tpfc_env import TPFCEnv, load_scenario

THREE = load_scenario("three-stations")


def test_text_has_a_row_for_each_train():
    env = gym.make("TPFC-v0", scenario=THREE, render_mode="ansi")
    env.reset()
    title, _, *rows = env.render().splitlines()
    assert title == "three-stations: objective 1.0952"
    assert [row.split()[1] for row in rows] == ["07:02:00", "07:04:00", "07:06:00", "07:08:00"]
    assert rows[0].split()[2:6] == ["120", "s", "50", "100%"]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ["$x^$", "八通线"])
def test_frames_keep_their_size_and_show_the_move(name):
    env = gym.make("TPFC-v0", scenario=replace(THREE, name=name), render_mode="rgb_array_list")
    env.reset()
    env.step(env.unwrapped.moves.action((2, 0, 1)))
    before, after = env.render()
    assert before.shape == after.shape == (640, 800, 3) and before.dtype == np.uint8
    assert (before != after).mean() > 0.05


def test_nothing_is_drawn_without_a_mode_or_before_a_reset():
    assert TPFCEnv(THREE).render() is None
    with pytest.raises(gym.error.ResetNeeded):
        TPFCEnv(THREE, render_mode="ansi").render()
