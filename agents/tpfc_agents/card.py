"""An agent's card: the JSON beside its weights, which says what it is and what it cost."""

import hashlib
import json
from collections.abc import Callable
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from pydantic import NonNegativeFloat, NonNegativeInt, PositiveInt, SerializeAsAny
from safetensors import SafetensorError

from tpfc_agents.algorithms import NOT_FROM_REWARD
from tpfc_agents.former_names import present_name
from tpfc_agents.settings import (
    LinesSettings,
    LiveSettings,
    RegulationSettings,
    TrainSettings,
    task_of,
)
from tpfc_env import InputError
from tpfc_env.evaluator import TOLERANCE
from tpfc_env.formats import check_format
from tpfc_env.settings import Settings, suggest, validate

FORMAT_VERSION = 1
LIVE_FORMAT_VERSION = 2
LINES_FORMAT_VERSION = 3
REGULATION_FORMAT_VERSION = 4
PRETRAINED = Path(__file__).with_name("pretrained")
_SHIPPED = {
    "planning": PRETRAINED,
    "live": PRETRAINED.parent / "live" / "pretrained",
    "regulation": PRETRAINED.parent / "regulation" / "pretrained",
}
_USES = {
    "planning": "plans timetables. Run it with 'tpfc solve --method agent:PATH'",
    "live": "runs a day live. Run it with 'tpfc operate --controller agent:PATH'",
    "regulation": "regulates late trains. Run it with 'tpfc simulate --controller agent:PATH'",
}
CARD_FILE = "agent.json"


class Cost(Settings):
    """What a training spent.

    Attributes:
        steps: Steps of the environment.
        solves: Timetables solved, validation's included.
        wall_seconds: Time by the clock.
        cpu_seconds: CPU time of every process.
    """

    steps: NonNegativeInt = 0
    solves: NonNegativeInt = 0
    wall_seconds: NonNegativeFloat = 0.0
    cpu_seconds: NonNegativeFloat = 0.0

    def __add__(self, other: "Cost") -> "Cost":
        return Cost(**{name: value + getattr(other, name) for name, value in self})


class Validation(Settings):
    """The validation days after so many steps. The lowest ``score`` picks the checkpoint."""

    steps: NonNegativeInt
    score: float
    mean_objective: float

    @classmethod
    def of(cls, steps: int, objectives: ArrayLike, score: str) -> "Validation":
        """That of some days' objectives, scored by their ``"mean"`` or their mean ``"log"``."""
        values = np.asarray(objectives, dtype=float)
        scored = np.log(np.maximum(values, TOLERANCE)) if score == "log" else values
        return cls(steps=steps, score=float(scored.mean()), mean_objective=float(values.mean()))


class Spaces(Settings):
    """What a policy takes and gives. An agent fits any scenario on which these are the same.

    The shape of a ``Dict`` is its count of numbers.
    """

    observation_shape: tuple[PositiveInt, ...]
    action_kind: Literal["discrete", "continuous"]
    actions: PositiveInt


class TrainedOn(Settings):
    """The scenario that the training days came from, or the largest of the drawn lines."""

    name: str
    stations: PositiveInt
    trains: PositiveInt
    fingerprint: str


class Card(Settings):
    """How an agent was trained, as the JSON file beside its weights records it.

    Attributes:
        format_version: The version of that file.
        settings: The training's settings.
        trained_on: The line that it was trained on.
        spaces: The observations and actions that it fits.
        weights_sha256: The digest of the weights' file.
        chosen: The validation whose weights these are.
        validations: All of them, from that of the untrained policy.
        cost: That of the whole training so far.
        finished: Whether the training reached its last step.
        versions: Of Python and the libraries.
    """

    format_version: int
    settings: SerializeAsAny[TrainSettings]
    trained_on: TrainedOn
    spaces: Spaces
    weights_sha256: str
    chosen: Validation
    validations: tuple[Validation, ...]
    cost: Cost
    finished: bool
    versions: dict[str, str]

    @property
    def name(self) -> str:
        """The name of the settings that made it."""
        return self.settings.name

    @property
    def seed(self) -> int:
        """The seed of its training."""
        return self.settings.seed

    @property
    def task(self) -> str:
        """What it learned: ``planning``, running a day ``live``, or ``regulation``."""
        return task_of(self.settings)

    @property
    def learned_from(self) -> str:
        """``reward`` alone, or what else its algorithm was given to learn from."""
        return NOT_FROM_REWARD.get(self.settings.algorithm, "reward")


class _LiveCard(Card):
    settings: LiveSettings


class _LinesCard(Card):
    settings: LinesSettings


class _RegulationCard(Card):
    settings: RegulationSettings


_CARDS: dict[int, type[Card]] = {
    FORMAT_VERSION: Card,
    LIVE_FORMAT_VERSION: _LiveCard,
    LINES_FORMAT_VERSION: _LinesCard,
    REGULATION_FORMAT_VERSION: _RegulationCard,
}


def pretrained_agents(task: str = "planning") -> list[str]:
    """The agents that come with the package.

    Args:
        task: ``"planning"``, ``"live"`` or ``"regulation"``.

    Returns:
        Their names, sorted.

    Raises:
        InputError: If the task is unknown.
    """
    if task not in _SHIPPED:
        raise InputError(f"Unknown task {task!r}. Choose from {', '.join(_SHIPPED)}.")
    return sorted(path.stem for path in _SHIPPED[task].glob("*.json"))


def find_card(source: str | Path, task: str = "planning") -> Path:
    """The JSON file of a shipped name, of either file of an agent, or of the agent's folder.

    The folder of a training with several seeds means the seed that validated best. ``task`` says
    which shipped names an error offers.
    """
    names, path = pretrained_agents(task), Path(source).expanduser()
    name = present_name("agent", source) if isinstance(source, str) else None
    for own_task, folder in _SHIPPED.items():
        if name in pretrained_agents(own_task):
            return folder / f"{name}.json"
    if path.is_dir():
        if (path / CARD_FILE).is_file():
            return path / CARD_FILE
        if seeds := sorted(path.glob(f"seed-*/{CARD_FILE}")):
            return min(seeds, key=lambda card: read_card(card).chosen.score)
        raise InputError(
            f"The folder '{source}' has no {CARD_FILE}. Give a folder that 'tpfc train' wrote; "
            "the agent appears there after its first validation."
        )
    if not path.is_file():
        raise InputError(
            f"'{source}' is neither a path nor one of the shipped agents ({', '.join(names)})."
            f"{suggest(str(source), names)}"
        )
    if path.suffix not in (".json", ".safetensors"):
        raise InputError(
            f"{path} is not an agent's .json or .safetensors file. Give one that 'tpfc train' "
            "wrote: pickled models are never loaded."
        )
    return path.with_suffix(".json")


def agent_files(source: str | Path) -> list[Path]:
    """Find an agent's two files.

    Args:
        source: A shipped agent's name, either of an agent's files, or its folder.

    Returns:
        The paths of its card and its weights.

    Raises:
        InputError: If there is no agent there.
    """
    card = find_card(source)
    return [card, card.with_suffix(".safetensors")]


def read_card(source: str | Path, task: str | None = None) -> Card:
    """Read an agent's card.

    Args:
        source: A shipped agent's name, either of an agent's files, or its folder.
        task: ``"planning"``, ``"live"`` or ``"regulation"``, if the agent must be for that one.

    Returns:
        The card.

    Raises:
        InputError: If there is none, it is damaged, or a ``task`` is given and it has another.
    """
    path = find_card(source, task or "planning")
    try:
        data = json.loads(path.read_bytes())
    except OSError as error:
        raise InputError(
            f"Cannot read {path}: {error.strerror}. Keep an agent's two files together."
        ) from None
    except ValueError as error:
        raise InputError(f"{path} is not valid JSON: {error}. Copy the agent again.") from None
    version = data.get("format_version") if isinstance(data, dict) else None
    if not isinstance(version, int) or version < 1:
        raise InputError(f"{path} is not an agent's card. Give one that 'tpfc train' wrote.")
    check_format(path, version, max(_CARDS))
    card = validate(_CARDS[version], data, path)
    if task not in (None, card.task):
        raise InputError(f"The agent '{card.name}' {_USES[card.task]}, or choose another.")
    return Card(**dict(card))


def read_weights(path: Path, card: Card, load: Callable[[bytes], Any]) -> Any:
    """What ``load`` makes of the weights beside a card's file, once their digest is the card's."""
    weights = path.with_suffix(".safetensors")
    try:
        content = weights.read_bytes()
    except OSError as error:
        raise InputError(
            f"Cannot read {weights}: {error.strerror}. Keep an agent's two files together."
        ) from None
    try:
        if hashlib.sha256(content).hexdigest() == card.weights_sha256:
            return load(content)
    except (RuntimeError, SafetensorError):
        pass
    raise InputError(
        f"{weights} does not hold the weights that its card describes. Copy both files again, or "
        "run the same 'tpfc train' command to write them from the checkpoint."
    )
