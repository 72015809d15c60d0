"""Training an agent over one or more seeds, here or on a Ray cluster, and tuning its settings."""

from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from tpfc.parallel import run_jobs
from tpfc_agents import Card, agent_files
from tpfc_agents.settings import TrainSettings, default_folder, read_settings
from tpfc_agents.training.days import AnyDays, training_days
from tpfc_agents.training.folder import write_agent
from tpfc_env import InputError, TPFCError

if TYPE_CHECKING:
    from tpfc_agents.training.tuning import Tuned


@dataclass(frozen=True)
class Trained:
    """One seed's agent.

    Attributes:
        folder: What ``agent:PATH`` and ``load_agent`` take.
        card: How it was trained, and how it validated.
    """

    folder: Path
    card: Card


@dataclass(frozen=True)
class _Training:
    settings: TrainSettings
    folder: Path
    days: AnyDays
    progress_line: int | None


def train(
    config: str | Path,
    out: str | Path | None = None,
    seeds: Sequence[int] | None = None,
    *,
    steps: int | None = None,
    ray: str | None = None,
    progress: bool = True,
    demand_factor: float | None = None,
) -> list[Trained]:
    """Train an agent, or resume its training, as ``tpfc train`` does.

    Args:
        config: A built-in name or a settings file.
        out: Each seed trains in ``out/seed-N``. By default a folder named after the settings.
        seeds: In place of the settings' own. Several run side by side.
        steps: The environment steps of each seed, in place of the settings'.
        ray: The address of a Ray cluster, in place of the local cores.
        progress: Whether to show a progress bar.
        demand_factor: Multiplies the scenario's arrivals, as ``env.demand_factor`` does.

    Returns:
        The agent of each seed.

    Raises:
        InputError: If an argument or a setting has a fault.
        TPFCError: If a seed failed, once the others have ended.
    """
    settings = read_settings(config, demand_factor, steps=steps)
    out = default_folder(config) / settings.name if out is None else Path(out)
    chosen = dict.fromkeys([settings.seed] if seeds is None else seeds)
    if not chosen:
        raise InputError("There is no seed to train. Give one or more, or leave seeds out.")
    each = [settings.changed({"seed": seed}, "The seeds") for seed in chosen]
    folders = {seed: out / f"seed-{seed}" for seed in chosen}
    days = training_days(settings)
    jobs = [
        _Training(one, folders[one.seed].absolute(), days, line if progress else None)
        for line, one in enumerate(each)
    ]
    if len(jobs) == 1 and ray is None:
        return [Trained(folders[each[0].seed], _train_one(jobs[0])[0])]
    cards, failures = {}, []
    # Ray would wait for ever for a node with more cores than any has, so it is asked for one.
    cores = settings.environments if settings.subprocesses and ray is None else 1
    with closing(run_jobs(_train_one, jobs, ray=ray, cores_each=cores)) as outcomes:
        for outcome in outcomes:
            seed = outcome.job.settings.seed
            if outcome.failure is not None:
                failure = outcome.failure
                failures.append(f"Seed {seed} failed: {failure.message}\n{failure.details}".strip())
            elif outcome.value is not None:
                cards[seed], weights = outcome.value
                write_agent(folders[seed], cards[seed], weights)  # the worker's disk may be another
    if failures:
        finished = [f"Seed {seed} finished, in {folders[seed]}." for seed in sorted(cards)]
        raise TPFCError("\n".join(sorted(failures) + finished))
    return [Trained(folders[seed], cards[seed]) for seed in chosen]


def tune(
    config: str | Path,
    out: str | Path | None = None,
    *,
    trials: int | None = None,
    steps: int | None = None,
    progress: bool = True,
    demand_factor: float | None = None,
) -> "Tuned":
    """Search the settings' ``[tuning.space]`` with Optuna, or resume, as ``tpfc tune`` does.

    Args:
        config: A built-in name or a settings file.
        out: The study's folder. By default one named after the settings.
        trials: How many the study is to hold in the end, in place of the settings'.
        steps: The environment steps of a trial, in place of the settings'.
        progress: Whether to show progress.
        demand_factor: Multiplies the scenario's arrivals, as ``env.demand_factor`` does.

    Returns:
        The study's outcome, with the file of the best settings.

    Raises:
        InputError: If an argument or a setting has a fault, or the study cannot be opened.
        TPFCError: If no trial succeeded.
    """
    from tpfc_agents.training.space import read_tuning

    settings = read_settings(config, demand_factor)
    tuning = read_tuning(config, trials=trials, steps=steps)
    from tpfc_agents.training.tuning import run_study  # torch loads once the file is known good

    folder = default_folder(config) / f"{settings.name}-tuning" if out is None else Path(out)
    return run_study(settings, tuning, folder, progress)


def _train_one(job: _Training) -> tuple[Card, bytes]:
    from tpfc_agents.training.run import train_seed

    card = train_seed(job.settings, job.folder, job.days, job.progress_line)
    return card, agent_files(job.folder)[1].read_bytes()
