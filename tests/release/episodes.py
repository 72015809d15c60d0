"""The episodes that a release stores. A new id needs a row in one of these tables."""

import json

import gymnasium as gym
import numpy as np

PLANNING = {
    "batong": ("TPFC-Batong-v0", {}),
    "batong-days": ("TPFC-BatongDays-v0", {}),
    "lines": ("TPFC-Lines-v0", {}),
    "lines-small-test": ("TPFC-Lines-v0", {"size": "small", "split": "test"}),
    "services": ("TPFC-Services-v0", {"scenario": "scenario-2"}),
    "simple": ("TPFC-Simple-v0", {}),
    "own-format-2": ("TPFC-v0", {"scenario": "scenario-2", "dates": "all"}),
}
# For any id whose actions are a Box, and whose episode needs no solver.
PLAYED = {
    "batong": ("TPFC-BatongLive-v0", {}),
    "batong-disturbed": ("TPFC-BatongLive-v0", {"kind": "disturbed", "split": "test"}),
    "own-dates": ("TPFC-Live-v0", {"scenario": "scenario", "dates": "2025-03-04"}),
    "own-kind": ("TPFC-Live-v0", {"scenario": "scenario", "kind": "kind.toml"}),
    "own-format-2": ("TPFC-Live-v0", {"scenario": "scenario-2", "kind": "ordinary"}),
    "regulation": ("TPFC-BatongRegulation-v0", {}),
    "regulation-own": ("TPFC-Regulation-v0", {"scenario": "scenario-2", "kind": "incident"}),
}
# The same for the native vector form, with the seed of the reset.
VECTOR = {
    "batong": ("TPFC-BatongLive-v0", {"num_envs": 2}, 3),
    "batong-numpy": (
        "TPFC-BatongLive-v0",
        {"num_envs": 2, "kind": "disturbed", "split": "test", "compiled": False},
        [4, 5],
    ),
    "own": ("TPFC-Live-v0", {"num_envs": 3, "scenario": "scenario"}, [7, 7, 7]),
    "own-format-2": (
        "TPFC-Live-v0",
        {"num_envs": 2, "scenario": "scenario-2", "autoreset_mode": "SameStep"},
        [1, None],
    ),
    "regulation": ("TPFC-BatongRegulation-v0", {"num_envs": 2, "split": "test"}, 3),
    "regulation-own": (
        "TPFC-Regulation-v0",
        {"num_envs": 2, "railway": "three-stations-railway"},
        [4, 5],
    ),
}
MOVES = 10
KEPT_STEPS = 12


def store_planning(path, env_id, arguments):
    """Allowed moves and one masked one, and the last step's plan and duals."""
    env, generator = gym.make(env_id, solver="highs", **arguments), np.random.default_rng(0)
    observation, info = env.reset(seed=3)
    first = env.unwrapped.current
    observations, infos, actions, rewards = [observation], [info], [], []
    for step in range(MOVES if gym.spaces.flatdim(env.observation_space) < 10_000 else 1):
        allowed = info["action_mask"] == (step != 4 or info["action_mask"].all())
        actions.append(int(generator.choice(np.flatnonzero(allowed))))
        observation, reward, terminated, truncated, info = env.step(actions[-1])
        assert not terminated and not truncated
        observations.append(observation), infos.append(info), rewards.append(reward)
    current = env.unwrapped.current
    if isinstance(observation, dict):
        seen = {f"seen_{key}": [each[key] for each in observations] for key in observation}
        seen["seen_most_gains"] = seen["seen_most_gains"][:1]
        seen["first_row_duals"] = first.duals.rows
    else:
        seen = {"observations": observations}
    np.savez_compressed(
        path,
        made=json.dumps([env_id, arguments]),
        spaces=spaces(env),
        fingerprint=env.unwrapped.evaluator.given.fingerprint,
        actions=actions,
        rewards=rewards,
        boardings=current.plan.boardings,
        boarding_duals=current.duals.boarding,
        per_second_duals=current.duals.per_second,
        row_duals=current.duals.rows,
        **seen,
        **{f"info_{key}": [each[key] for each in infos] for key in info},
    )


def play(env_id, arguments, seed=3, actions=None):
    """An episode and the start of the next, as arrays by name. Actions are in hundredths.

    Every reward is kept, and the observation and the ``info`` of a few steps.
    """
    is_vector = "num_envs" in arguments
    env = gym.make_vec(env_id, **arguments) if is_vector else gym.make(env_id, **arguments)
    generator, given = np.random.default_rng(0), actions
    seen, actions, rewards, ends = [env.reset(seed=seed)], [], [], []
    while not np.any(ends[:-2]):
        drawn = generator.integers(-100, 101, env.action_space.shape, dtype=np.int8)
        actions.append(drawn if given is None else given[len(actions)])
        observation, reward, terminated, truncated, info = env.step(np.float32(actions[-1] / 100))
        seen.append((observation, info))
        rewards.append(reward), ends.append((terminated, truncated))
        if not is_vector and (terminated or truncated):
            seen.append(env.reset())
    env.close()
    kept = seen[: -4 : max(1, len(seen) // KEPT_STEPS)] + seen[-4:]
    keys = [key for key in kept[0][1] if key[0] != "_"]
    return {
        "made": json.dumps([env_id, arguments, seed]),
        "spaces": spaces(env),
        "actions": np.array(actions),
        "rewards": np.array(rewards),
        "ends": np.array(ends),
        "observations": np.array([observation for observation, _ in kept]),
        **{f"info_{key}": np.array([info[key] for _, info in kept]) for key in keys},
    }


def spaces(env):
    return f"{env.observation_space} {env.action_space} {env.spec.max_episode_steps}"


def store_episodes(folder, ids=None):
    """Store the episodes of these ids, or of all."""
    for kind, table in (("episodes", PLANNING), ("played", PLAYED), ("vector", VECTOR)):
        for name, made in table.items():
            if ids is not None and made[0] not in ids:
                continue
            path = folder / kind / f"{name}.npz"
            path.parent.mkdir(exist_ok=True)
            if table is PLANNING:
                store_planning(path, *made)
            else:
                np.savez_compressed(path, **play(*made))
