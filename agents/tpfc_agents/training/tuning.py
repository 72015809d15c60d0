"""Tuning with Optuna. Each trial is a training, scored by its best validation."""

import sqlite3
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import optuna
import tomli_w
from optuna.trial import FrozenTrial, TrialState

from tpfc_agents.settings import TrainSettings
from tpfc_agents.training.checkpoint import CHECKPOINT_FILE
from tpfc_agents.training.days import AnyDays, training_days
from tpfc_agents.training.folder import check_same, claimed, fixed_settings
from tpfc_agents.training.run import DivergedError, train_seed
from tpfc_agents.training.space import TuningSettings
from tpfc_env import InputError, TPFCError
from tpfc_env.files import write_text
from tpfc_env.formats import check_format

FORMAT_VERSION = 1
STUDY_FILE, BEST_FILE = "study.db", "best.toml"


@dataclass(frozen=True)
class Tuned:
    """The best trial of a study.

    Attributes:
        settings_file: The training settings, with ``values`` in place.
        trial: Its number.
        trials: How many it is the best of.
        values: What it chose, by key.
        score: Its validation score. Lower is better.
    """

    settings_file: Path
    trial: int
    trials: int
    values: dict[str, Any]
    score: float


def run_study(
    settings: TrainSettings, tuning: TuningSettings, folder: Path, progress: bool = True
) -> Tuned:
    """Run trials until the study in ``folder`` has enough. One that was cut short goes on."""
    short = settings.changed({"steps": tuning.steps or settings.steps}, "[tuning]")
    for key, dimension in tuning.space.items():
        for value in dimension.choices or (dimension.low, dimension.high):
            short.changed({key: value}, f"'{settings.name}', [tuning.space]")
    days = training_days(settings)
    with claimed(folder), _opened(folder / STUDY_FILE) as study:
        _check_study(study, folder, short, tuning, days)
        while (trial := _next_trial(study, short, tuning)) is not None:
            changes = _values(trial, tuning) | {"name": f"{short.name} trial {trial.number}"}
            place = folder / f"trial-{trial.number}"
            try:
                own = short.changed(changes, "[tuning.space]")
                card = train_seed(own, place, days, 0 if progress else None)
            except (DivergedError, InputError) as error:
                # Settings that fail before any have worked are more likely a mistake than bad luck.
                if isinstance(error, InputError) and not _completed(study):
                    raise
                study.tell(trial.number, state=TrialState.FAIL)
                print(f"Trial {trial.number} failed: {error}", file=sys.stderr)
            else:
                study.tell(trial.number, card.chosen.score)
                _best(study, folder, settings, tuning)
            (place / CHECKPOINT_FILE).unlink(missing_ok=True)  # large, and of no more use
        return _best(study, folder, settings, tuning)


@contextmanager
def _opened(path: Path) -> Iterator[optuna.Study]:
    from sqlalchemy.exc import SQLAlchemyError

    verbosity = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(optuna.logging.WARNING)
    try:
        # The path stays out of the URL, which each version of SQLAlchemy unquotes differently.
        connect = partial(sqlite3.connect, path.absolute(), check_same_thread=False)
        storage = optuna.storages.RDBStorage(f"sqlite:///{STUDY_FILE}", {"creator": connect})
        try:
            yield optuna.create_study(storage=storage, study_name="tpfc", load_if_exists=True)
        finally:
            storage.engine.dispose()
    except (SQLAlchemyError, optuna.exceptions.StorageInternalError) as error:
        cause = str(error).splitlines()[0]
        raise InputError(f"Cannot use the study {path}: {cause}. Choose another --out.") from None
    finally:
        optuna.logging.set_verbosity(verbosity)


def _check_study(
    study: optuna.Study,
    folder: Path,
    settings: TrainSettings,
    tuning: TuningSettings,
    days: AnyDays,
) -> None:
    """A study goes on only with the settings and the space that its finished trials had."""
    given = fixed_settings(settings, days.fingerprint) | {"steps": settings.steps}
    given["tuning"] = tuning.model_dump(mode="json", include={"space"})
    stored = study.user_attrs.get("tpfc", {"format_version": FORMAT_VERSION, "settings": given})
    check_format(folder / STUDY_FILE, stored["format_version"], FORMAT_VERSION)
    if _completed(study):
        check_same(folder, stored["settings"], given)
    elif stored["settings"] != given:
        for trial in study.get_trials(states=[TrialState.RUNNING]):
            study.tell(trial.number, state=TrialState.PRUNED)
    study.set_user_attr("tpfc", {"format_version": FORMAT_VERSION, "settings": given})


def _next_trial(
    study: optuna.Study, settings: TrainSettings, tuning: TuningSettings
) -> FrozenTrial | None:
    """The trial that was cut short, or a new one; ``None`` when there have been enough."""
    for trial in study.get_trials(states=[TrialState.RUNNING]):
        if trial.params.keys() == tuning.space.keys():
            return trial
        study.tell(trial.number, state=TrialState.PRUNED)  # killed while it drew its values
    ended = len(_ended(study))
    if ended >= tuning.trials:
        return None
    if not ended and not study.get_trials(states=[TrialState.WAITING]):
        study.enqueue_trial(tuning.own_parameters(settings))
    # Seeded for each trial, so that a resumed study draws what an unbroken one would.
    study.sampler = optuna.samplers.TPESampler(seed=(settings.seed + 7919 * ended) % 2**32)
    asked = study.ask({key: dimension.distribution for key, dimension in tuning.space.items()})
    return study.trials[asked.number]


def _completed(study: optuna.Study) -> list[FrozenTrial]:
    return study.get_trials(states=[TrialState.COMPLETE])


def _ended(study: optuna.Study) -> list[FrozenTrial]:
    return study.get_trials(states=[TrialState.COMPLETE, TrialState.FAIL])


def _values(trial: FrozenTrial, tuning: TuningSettings) -> dict[str, Any]:
    return {key: dimension.value(trial.params[key]) for key, dimension in tuning.space.items()}


def _best(
    study: optuna.Study, folder: Path, settings: TrainSettings, tuning: TuningSettings
) -> Tuned:
    """Write the settings of the best trial so far, with the steps of a whole training."""
    if not _completed(study):
        raise TPFCError(
            "Every trial diverged. Lower the learning rates in [tuning.space], and use a new --out."
        )
    trial, trials = study.best_trial, len(_ended(study))
    values = _values(trial, tuning)
    best = settings.changed(values | {"name": f"{settings.name}-tuned"}, "[tuning.space]")
    heading = f"# From `tpfc tune`: trial {trial.number}, the best of {trials}.\n"
    table = best.model_dump(mode="json", exclude_none=True)
    write_text(folder / BEST_FILE, heading + tomli_w.dumps(table))
    assert trial.value is not None
    return Tuned(folder / BEST_FILE, trial.number, trials, values, trial.value)
