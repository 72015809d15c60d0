"""Draw ``docs/images/live-learning.png`` from the cards of the shipped live agents."""

from pathlib import Path

from matplotlib.figure import Figure

from tpfc.plots import style
from tpfc_agents.card import read_card
from tpfc_env.files import atomic_path

AGENTS = {"live": "Our agent", "live-ppo": "Stock PPO", "live-sac": "Stock SAC"}
SEEDS = range(3)


def main() -> None:
    figure = Figure(figsize=(10, 3.2), layout="constrained")
    panels = figure.subplots(1, len(AGENTS), sharey=True)
    for ax, (name, title) in zip(panels, AGENTS.items(), strict=True):
        style.axes(ax).set(title=title, xlabel="Steps, in thousands")
        for seed in SEEDS:
            points = read_card(f"{name}-{seed}", "live").validations
            steps, costs = [p.steps / 1000 for p in points], [p.score for p in points]
            ax.plot(steps, costs, label=f"Seed {seed}", **style.marked_line(seed))
    panels[0].set(ylabel="Mean cost on validation days", ylim=(0, None))
    panels[0].legend(frameon=False)
    with atomic_path(Path(__file__).parents[1] / "docs" / "images" / "live-learning.png") as path:
        figure.savefig(path, dpi=90)


if __name__ == "__main__":
    main()
