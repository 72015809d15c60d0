"""Record a live controller on Batong's training days as a Minari data set.

python examples/offline-data/record.py --days 20
"""

import argparse
import sys
import warnings

import gymnasium as gym
import minari

from tpfc.controllers import find_controller
from tpfc_env import TPFCError
from tpfc_env.live import encode


def record(name: str, dataset_id: str, days: int, kind: str, seed: int) -> minari.MinariDataset:
    """Run the controller ``name`` for some days, and store each as an episode."""
    controller = find_controller(name)
    env = minari.DataCollector(gym.make("TPFC-BatongLive-v0", kind=kind), record_infos=True)
    live = env.unwrapped  # has what a controller takes: the briefing, and real units
    for day in range(days):
        env.reset(seed=seed + day)
        decide, over = controller(live.briefing), False
        while not over:
            # The action that is stored is the one that is carried out, so an episode replays.
            action = encode(live.observation, decide(live.observation))
            _, _, over, _, info = env.step(action)
        print(f"day {day + 1} of {days}: cost {info['cost']:.3f}", flush=True)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*is set to None")  # an author, an address and a link
        dataset = env.create_dataset(
            dataset_id,
            algorithm_name=name,
            description=f"'{name}' on {kind} training days. {live.briefing.expected.note}",
            requirements=["tpfc"],
        )
    env.close()
    return dataset


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--controller", default="mpc", help="as tpfc operate takes it")
    parser.add_argument("--id", default="tpfc/batong-live/mpc-v0", help="of the data set")
    parser.add_argument("--days", type=int, default=10)
    parser.add_argument("--kind", default="varied", help="or ordinary, or disturbed")
    parser.add_argument("--seed", type=int, default=0)
    given = parser.parse_args()
    if given.days < 1 or given.seed < 0:
        parser.error("give one day or more, and a seed of zero or more")
    if given.id in minari.list_local_datasets():
        parser.error(f"{given.id} exists. Give another --id, or run: minari delete {given.id}")
    dataset = record(given.controller, given.id, given.days, given.kind, given.seed)
    print(f"{dataset.id}: {dataset.total_steps:,} steps, in {dataset.storage.data_path}")


if __name__ == "__main__":
    try:
        main()
    except TPFCError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)
