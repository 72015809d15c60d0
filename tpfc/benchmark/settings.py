"""A benchmark's settings file."""

from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from pkgutil import resolve_name
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from tpfc_env import InputError, Railway, Scenario, load_scenario
from tpfc_env.formats import check_format
from tpfc_env.generators.splits import SPLITS
from tpfc_env.scenario.loading import load_either
from tpfc_env.settings import CONFIGS, Settings, read_toml, suggest, validate

FORMAT = 1
"""Of the settings file and the output."""

LINES = "lines"
"""The ``scenario`` that, with a ``size``, means drawn lines."""

TASKS = {name: f"tpfc.benchmark.{name}:TASK" for name in ("planning", "live", "regulation")}
"""Where each :class:`~tpfc.benchmark.task.Task` is."""

_EVERY_BUDGET = 10**9
MOST_SEEDS = 10_000


def _seed_table(seeds: Any) -> Any:
    if isinstance(seeds, Mapping):
        return seeds
    if type(seeds) is int and 0 < seeds <= MOST_SEEDS:
        return {_EVERY_BUDGET: seeds}
    raise ValueError(
        f"give the number of seeds, from 1 to {MOST_SEEDS:,}, or a number for each budget, as in "
        "{ 100 = 5, 2000 = 2 }"
    )


def _not_empty(values: tuple[Any, ...]) -> tuple[Any, ...]:
    # Not `min_length`, which adds a second, misleading fault when the only item is wrong.
    if not values:
        raise ValueError("give at least one")
    return values


Count = Annotated[int, Field(gt=0, strict=True)]
Seconds = Annotated[float, Field(gt=0)]
Text = Annotated[str, Field(min_length=1)]
NotEmpty = AfterValidator(_not_empty)
Ascending = AfterValidator(lambda values: tuple(sorted(set(values))))
Seeds = Annotated[
    dict[Annotated[int, Field(gt=0)], Annotated[Count, Field(le=MOST_SEEDS)]],
    Field(min_length=1),
    BeforeValidator(_seed_table),
]
"""How many seeds run as far as each number of solves."""


class CommonRow(Settings):
    """One line of the tables. Several methods, such as agents of three seeds, are pooled."""

    method: Annotated[
        tuple[Text, ...],
        NotEmpty,
        BeforeValidator(lambda method: [method] if isinstance(method, str) else method),
    ]
    label: str = ""
    settings: dict[str, Any] = Field(default_factory=dict)

    @property
    def name(self) -> str:
        """The label, or else the method."""
        return self.label.strip() or ", ".join(self.method)


class RowSettings(CommonRow):
    """A row of searches."""

    seeds: Seeds | None = None
    max_solves: Count | None = None
    max_seconds: Seconds | None = None
    best_of: Text | None = None
    best_at: Annotated[tuple[Count, ...], Ascending] = ()


class CommonSettings(Settings):
    """The keys of every task. ``configs/benchmark.toml`` has the defaults."""

    format: Literal[1] = 1
    task: str
    scenario: Text
    size: Text | None = None
    note: str = ""
    demand_factor: Annotated[float, Field(gt=0)] | None = None
    days: Literal["nominal", "train", "validation", "test", "final", "measured"]
    day_count: Count | None = None
    solver: str | None = None
    reference: str | None = None
    confidence: Annotated[float, Field(gt=0, lt=1)]
    resamples: Annotated[Count, Field(ge=100, le=1_000_000)]
    rows: Annotated[tuple[CommonRow, ...], NotEmpty]

    @model_validator(mode="after")
    def _check_labels(self) -> Self:
        labels = Counter(row.name for row in self.rows)
        for label, count in labels.items():
            if count > 1:
                raise ValueError(f"{count} rows are called '{label}'. Give each its own label")
        if self.reference is not None and self.reference not in labels:
            remedy = suggest(self.reference, labels).rstrip("?") or " Give a row's label"
            raise ValueError(f"the reference '{self.reference}' is not a row.{remedy}")
        if self.days == "train" and self.day_count is None:
            raise ValueError("the training days are endless. Add a day_count")
        if self.size and (self.scenario != LINES or self.days not in SPLITS):
            raise ValueError(
                f'a size is that of drawn lines. Set scenario = "{LINES}", and days to one of '
                f"{', '.join(SPLITS)}"
            )
        if self.size and self.demand_factor is not None:
            raise ValueError("drawn lines have no demand to scale. Leave the demand factor out")
        for row in self.rows:
            if len(set(row.method)) < len(row.method):
                raise ValueError(f"row '{row.name}' names a method twice. Name each once")
        return self

    def load(self, source: str | Path) -> Scenario | Railway:
        """The line that a ``scenario`` names."""
        return load_scenario(source)

    def data_note(self, scenario: Scenario | Railway) -> str:
        """What a reader of any figure must know about the data."""
        source = "from that demand." if scenario.note else "at random, not measured."
        drawn = f"The days are drawn {source}" * (self.days in SPLITS and not self.size)
        return " ".join(filter(None, (scenario.note, scenario.scaling_note, drawn, self.note)))

    def title(self, scenario: Scenario | Railway, count: int, kind: str = "") -> str:
        """The scenario, and so many days of a kind."""
        which, plural = self.days if kind in ("", self.days) else f"{kind} {self.days}", count > 1
        if self.size:
            return f"{count} {self.size} {self.days} line{'s' * plural}" + f", {kind} days" * bool(
                kind
            )
        days = "the nominal day" if which == "nominal" else f"{count} {which} day{'s' * plural}"
        return f"{scenario.name}, {days}"

    def limits(self, row: Any) -> tuple[tuple[int, ...], float | None]:
        """The solves that a row's run gets with seed 0, 1, and so on, and its seconds."""
        return (0,), None


class LiveBenchmarkSettings(CommonSettings):
    """See ``docs/benchmark.md``."""

    task: Literal["live"]
    days: Literal["train", "validation", "test", "final", "measured"]
    kinds: Annotated[tuple[Text, ...], NotEmpty]
    expect_dates: Text | None = None
    headways_seconds: tuple[Count, ...] | None = None


class RegulationBenchmarkSettings(CommonSettings):
    """See ``docs/benchmark.md``."""

    task: Literal["regulation"]
    days: Literal["train", "validation", "test", "final"]
    kinds: Annotated[tuple[Text, ...], NotEmpty]
    headways_seconds: tuple[Count, ...] | None = None
    running: dict[str, Any] = Field(default_factory=dict)

    def load(self, source: str | Path) -> Scenario | Railway:
        return load_either(source)


class BenchmarkSettings(CommonSettings):
    """See ``docs/benchmark.md``."""

    task: Literal["planning"] = "planning"
    budgets: Annotated[tuple[Count, ...], NotEmpty, Ascending]
    seconds: Annotated[tuple[Seconds, ...], Ascending]
    seeds: Seeds
    nominal_solves: Count
    best_solves: Annotated[int, Field(ge=0, strict=True)]
    rows: Annotated[tuple[RowSettings, ...], NotEmpty]

    @model_validator(mode="after")
    def _check_budgets(self) -> Self:
        plain = {row.name for row in self.rows if not row.best_of}
        for row in self.rows:
            if min(self.limits(row)[0]) < self.budgets[0]:
                raise ValueError(
                    f"row '{row.name}' has runs that end before the least of the budgets, "
                    f"{self.budgets[0]}. Change its max_solves or seeds, or add a budget"
                )
            if bool(row.best_of) != bool(row.best_at):
                raise ValueError(f"row '{row.name}' needs both best_of and best_at, or neither")
            if row.best_of in plain:
                raise ValueError(f"best_of is '{row.best_of}', and so is a label. Change either")
        claims = Counter((row.best_of, at) for row in self.rows for at in row.best_at)
        for (method, at), count in claims.items():
            if count > 1:
                raise ValueError(f"{count} rows are the best of '{method}' at {at}. Choose one")
        return self

    def limits(self, row: RowSettings) -> tuple[tuple[int, ...], float | None]:
        seeds = row.seeds or self.seeds
        most = min(row.max_solves or self.budgets[-1], self.budgets[-1])
        return tuple(
            min(max(solves for solves, count in seeds.items() if seed < count), most)
            for seed in range(max(seeds.values()))
        ), row.max_seconds


def find_task(name: str) -> Any:
    """The task of one of the ``TASKS``."""
    return resolve_name(TASKS[name])


def read_settings(path: Path, methods: Sequence[str] = (), **overrides: Any) -> CommonSettings:
    """The settings in a file, with a row for each of ``methods`` and any top-level key replaced."""
    data = read_toml(path)
    check_format(path, data.get("format"), FORMAT)
    if not isinstance(task := data.get("task", "planning"), str) or task not in TASKS:
        raise InputError(f"{path}: key 'task' is {task!r}. Choose from {', '.join(TASKS)}.")
    defaults = read_toml(CONFIGS / "benchmark.toml")
    own = {name: defaults.pop(name) for name in (*TASKS, "sees")}[task]
    given = {key: value for key, value in overrides.items() if value is not None}
    data = defaults | own | data | given
    if given.get("scenario", LINES) != LINES:
        data.pop("size", None)
    if "scenario" not in data:
        raise InputError(f"{path} names no scenario. Give one with --scenario, or in the file.")
    if methods and isinstance(rows := data.get("rows", []), list):
        data["rows"] = [*rows, *({"method": method} for method in dict.fromkeys(methods))]
    model: type[CommonSettings] = find_task(task).settings
    return validate(model, data, path)
