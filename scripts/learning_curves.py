"""Draw learning curves from agents' cards, into ``docs/images/TASK-learning.png``.

python scripts/learning_curves.py live
python scripts/learning_curves.py rl
python scripts/learning_curves.py stock --runs runs  # or lines; where the flat agents were trained
"""

import argparse
from functools import cache
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from tpfc.plots import style
from tpfc_agents.card import Card, read_card
from tpfc_baselines.best_known import best_known
from tpfc_env import Days, Lines, load_scenario
from tpfc_env.files import atomic_path

SEEDS = range(3)
STOCK = {"MaskablePPO": "maskable-ppo", "PPO": "ppo", "A2C": "a2c", "DQN": "dqn", "SAC": "sac"}


def costs(card: Card) -> list[float]:
    return [point.score for point in card.validations]


def gaps(card: Card) -> list[float]:
    """The geometric mean of the objective over the best known, less one, in percent."""
    env, count = card.settings.env, card.settings.validation.days
    sets: list[Lines | Days] = [Lines("validation")] if env.scenario == "lines" else []
    if line := (getattr(env, "mixed_with", None) if sets else env.scenario):
        sets.append(Days(load_scenario(line), "validation"))
    best = np.mean([_log_best(days, count) for days in sets])
    return [100 * np.expm1(point.score - best) for point in card.validations]


@cache
def _log_best(days: Lines | Days, count: int) -> float:
    records = (best_known(days[number]) for number in range(count))
    return float(np.mean([np.log(record.objective) for record in records if record]))


def draw(name: str, agents: dict[str, str], rows: int = 1) -> None:
    """``agents`` has each panel's title, and its agent with ``{}`` for the seed."""
    measure, label = (costs, "Mean validation cost") if name == "live" else (gaps, "Gap, %")
    figure = Figure(figsize=(10, 0.8 + 2.2 * rows), layout="constrained")
    panels = figure.subplots(rows, len(agents) // rows, sharey=True, squeeze=False)
    for ax, (title, source) in zip(panels.flat, agents.items(), strict=True):
        style.axes(ax).set(title=title, xlabel="Steps, in thousands")
        for seed in SEEDS:
            card = read_card(source.format(seed))
            steps = [point.steps / 1000 for point in card.validations]
            ax.plot(steps, measure(card), label=f"Seed {seed}", **style.marked_line(seed))
    for ax in panels[:, 0]:
        ax.set(ylabel=label, **({"ylim": (0, None)} if name == "live" else {"yscale": "log"}))
    panels[0, 0].legend(frameon=False)
    with atomic_path(Path(__file__).parents[1] / "docs/images" / f"{name}-learning.png") as path:
        figure.savefig(path, dpi=90)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("task", choices=["live", "lines", "rl", "stock"], nargs="?", default="live")
    parser.add_argument("--runs", default="runs")
    given = parser.parse_args()
    if given.task == "live":
        agents = {"Our agent": "live-{}", "RL": "rl-live-{}"}
        return draw("live", agents | {"PPO, flat": "live-ppo-{}", "SAC, flat": "live-sac-{}"})
    if given.task == "rl":
        return draw("rl", {"rl, 50 solves": "rl-{}", "rl-headways, 10 solves": "rl-headways-{}"})
    if given.task == "stock":
        agents, ours = {}, {}
        for title, name in STOCK.items():
            agents[f"{title}, flat"] = f"{given.runs}/{name}-flat/seed-{{}}"
            ours[f"{title}, ours"] = f"{name}-{'headways' if name == 'sac' else 'moves'}-{{}}"
        return draw("stock", agents | ours, rows=2)
    agents = {"Imitator": "imitator-{}"}
    for title, name in (("Stock MaskablePPO", "lines-maskable-ppo"), ("Stock PPO", "lines-ppo")):
        agents[title] = f"{given.runs}/{name}/seed-{{}}"
    return draw("lines", agents)


if __name__ == "__main__":
    main()
