"""Training one seed, from the start or from its last checkpoint."""

import hashlib
import sys
import time
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.logger import configure
from tqdm import tqdm

from tpfc_agents.acting import seeded_torch
from tpfc_agents.card import CARD_FILE, Card, Cost, TrainedOn
from tpfc_agents.loading import acting_weights
from tpfc_agents.regulation.days import RegulationDays
from tpfc_agents.settings import TrainSettings
from tpfc_agents.training.checkpoint import (
    CHECKPOINT_FILE,
    Progress,
    read_checkpoint,
    restore,
    save_checkpoint,
)
from tpfc_agents.training.days import AnyDays, Mixed, training_days
from tpfc_agents.training.folder import check_same, claimed, fixed_settings, versions, write_agent
from tpfc_agents.training.model import make_model
from tpfc_agents.training.tasks import Task, task_for
from tpfc_env import InputError, Lines, TPFCError


class DivergedError(TPFCError):
    """The weights are no longer finite numbers."""


def train_seed(
    settings: TrainSettings,
    folder: Path,
    days: AnyDays | None = None,
    progress_line: int | None = None,
) -> Card:
    """Train into ``folder``, or resume there, and give the card of the best checkpoint.

    ``progress_line`` is the terminal line of the progress bar, from 0; ``None`` prints nothing.
    """
    clocks = time.perf_counter(), time.process_time()
    days = days or training_days(settings)
    task = task_for(settings, days)
    facts = {
        "format_version": task.format_version,
        # Found here first, so that a fault in the settings is never raised in another process.
        "spaces": task.spaces(),
        "trained_on": _trained_on(days),
    }
    with seeded_torch(settings.seed), task.vector_env() as envs:
        model = make_model(settings, envs)
        with claimed(folder):
            progress = _resume(folder, model, Progress(settings, days.fingerprint))
            _Training(model, progress, task, folder, facts, clocks).run(progress_line)
            return _publish(folder, progress, facts)


def _trained_on(days: AnyDays) -> TrainedOn:
    if isinstance(days, RegulationDays):
        stations, trains = days.timetable.directions[0].calls.shape
        name, fingerprint = days.timetable.name, days.fingerprint
        return TrainedOn(name=name, stations=stations, trains=trains, fingerprint=fingerprint)
    scenario, lines = days.scenario, getattr(days, "draw", None)
    name, (stations, trains) = scenario.name, scenario.calls.shape
    if isinstance(lines, Lines):
        name, (stations, trains) = f"{lines.size} lines", lines.shape
    elif isinstance(lines, Mixed):
        name = f"{lines.lines.size} lines and {lines.days.scenario.name}"
        stations, trains = lines.lines.shape
    return TrainedOn(name=name, stations=stations, trains=trains, fingerprint=scenario.fingerprint)


def _resume(folder: Path, model: BaseAlgorithm, fresh: Progress) -> Progress:
    if not (folder / CHECKPOINT_FILE).exists():
        if (folder / CARD_FILE).exists():
            raise InputError(
                f"{folder} holds an agent but no {CHECKPOINT_FILE} to resume from. Choose another "
                "--out, or move that agent away."
            )
        return fresh
    progress, state = read_checkpoint(folder / CHECKPOINT_FILE)
    check_same(folder, *(fixed_settings(of.settings, of.fingerprint) for of in (progress, fresh)))
    restore(model, state)
    if fresh.settings.steps > model.num_timesteps or _unvalidated(progress):
        progress.settings = fresh.settings
    return progress


def _unvalidated(progress: Progress) -> bool:
    return bool(progress.validations) and progress.validations[-1].steps < progress.cost.steps


def _publish(folder: Path, progress: Progress, facts: dict[str, Any]) -> Card:
    assert progress.chosen is not None
    card = Card(
        settings=progress.settings,
        weights_sha256=hashlib.sha256(progress.weights).hexdigest(),
        chosen=progress.chosen,
        validations=tuple(progress.validations),
        cost=progress.cost,
        versions=progress.versions,
        finished=progress.cost.steps >= progress.settings.steps,
        **facts,
    )
    write_agent(folder, card, progress.weights)
    return card


class _Training(BaseCallback):
    """Validates and saves between one update and the next rollout, when the model is at rest."""

    def __init__(
        self,
        model: BaseAlgorithm,
        progress: Progress,
        task: Task,
        folder: Path,
        facts: dict[str, Any],
        clocks: tuple[float, float],
    ) -> None:
        super().__init__()
        self.model, self.progress, self.settings = model, progress, progress.settings
        self._task, self._folder, self._facts, self._clocks = task, folder, facts, clocks
        self._earlier, self._validation_solves = progress.cost, 0

    def run(self, line: int | None) -> None:
        model, steps = self.model, self.settings.steps
        if model.num_timesteps >= steps and not _unvalidated(self.progress):
            return
        self.progress.versions = versions()
        self._label, self._quiet = f"{self.settings.name}, seed {self.settings.seed}", line is None
        self._bar = tqdm(
            desc=self._label,
            total=steps,
            initial=min(model.num_timesteps, steps),
            unit="step",
            position=line,
            disable=self._quiet or None,  # None: only on a terminal
        )
        model.set_logger(configure(str(self._folder / "tensorboard"), ["tensorboard"]))
        with self._bar, closing(model.logger):
            if self.progress.validations:
                self._say(f"resuming from step {model.num_timesteps:,}")
            else:
                self._validate()
            self._begin_stretch()
            try:
                model.learn(steps - model.num_timesteps, self, reset_num_timesteps=False)
            except (ValueError, RuntimeError):
                self._check_finite()
                raise
            self._save(validate=True)

    def _on_step(self) -> bool:
        self._bar.update(min(self.model.num_timesteps, self.settings.steps) - self._bar.n)
        return True

    def _on_rollout_start(self) -> None:
        def due(every_steps: int) -> bool:
            return self.model.num_timesteps // every_steps > self.progress.cost.steps // every_steps

        validate = due(self.settings.validation.every_steps)
        if validate or due(self.settings.checkpoint_steps):
            self._save(validate)
            self._begin_stretch()

    def _begin_stretch(self) -> None:
        """Seed everything from the step count and start new episodes.

        Doing so after every checkpoint, resumed or not, makes a kill leave no mark on the result.
        """
        model, envs = self.model, self.training_env
        sequence = np.random.SeedSequence([self.settings.seed, model.num_timesteps])
        model.set_random_seed(int(sequence.generate_state(1)[0] >> 1))
        model._last_obs = envs.reset()  # type: ignore[assignment]
        model._last_episode_starts = np.ones(envs.num_envs, dtype=bool)

    def _save(self, validate: bool) -> None:
        self._check_finite()
        if validate:
            self._validate()
        here = Cost(
            steps=self.model.num_timesteps - self._earlier.steps,
            solves=self._validation_solves,
            wall_seconds=time.perf_counter() - self._clocks[0],
            cpu_seconds=time.process_time() - self._clocks[1],
        )
        self.progress.cost = self._earlier + here + self._task.spent(self.training_env)
        save_checkpoint(self._folder / CHECKPOINT_FILE, self.model, self.progress)
        if self.progress.chosen is not None:
            _publish(self._folder, self.progress, self._facts)

    def _validate(self) -> None:
        policy, steps = self.model.policy, self.model.num_timesteps
        point, solves = self._task.validate(policy, steps)
        self._validation_solves += solves
        self.progress.validations.append(point)
        if best := self.progress.chosen is point:
            self.progress.weights = acting_weights(policy)
        self.logger.record("validation/score", point.score)
        self.logger.record("validation/mean_objective", point.mean_objective)
        self.logger.dump(steps)
        note = " (best so far)" if best else ""
        self._say(f"step {steps:,}, mean validation objective {point.mean_objective:.4f}{note}")

    def _check_finite(self) -> None:
        weights = list(self.model.policy.parameters())
        # Weights this large overflow in the next pass.
        if not all(bool(tensor.detach().abs().max() < 1e9) for tensor in weights if tensor.numel()):
            raise DivergedError(
                f"The weights of '{self.settings.name}' diverged by step "
                f"{self.model.num_timesteps:,}. Lower the learning_rate, and use a new --out."
            ) from None

    def _say(self, text: str) -> None:
        if not self._quiet:
            self._bar.write(f"{self._label}: {text}", file=sys.stderr)
