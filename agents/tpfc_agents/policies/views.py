"""Either planning observation, read as the same few tables with a row for each train."""

from typing import Any, NamedTuple

import torch
from gymnasium import spaces
from torch import Tensor

from tpfc_env import InputError
from tpfc_env.planning import line_features, observations
from tpfc_env.planning.line_features import MASK

_PER_TRAIN, _OF_ALL = len(observations.TRAIN_FEATURES), len(observations.GLOBAL_FEATURES)
_ARRIVALS = observations.TRAIN_FEATURES.index("arrivals")
_FINE = 6  # the columns of _fine
_LEAST_HOPE = 0.1  # keeps ratios finite where no move can gain


class View(NamedTuple):
    """A batch of observations. Gains and costs are over the most that any one move can gain.

    Attributes:
        trains: ``(batch, trains, features)``, with those of the whole line in every row.
        present: ``(batch, trains, 1)``: 0 for padding, else 1.
        periods: ``(batch, trains, shifts, 3, features)``: each period with its end, both ends or
            its start shifted, led by its cost at the present prices. ``None`` if not observed.
        gains: ``(batch, moves)``: the most that each move can gain. ``None`` if not observed.
        allowed: ``(batch, moves)``: the moves that keep the rules. ``None`` if not observed.
    """

    trains: Tensor
    present: Tensor
    periods: Tensor | None = None
    gains: Tensor | None = None
    allowed: Tensor | None = None


class FlatReader:
    """Reads the flat observation, followed by the numbers of ``MoveBounds`` for so many moves."""

    period_features = 0

    def __init__(self, moves: int) -> None:
        self.moves = moves
        self.features = _PER_TRAIN + _OF_ALL + 2 + (2 if moves else _FINE)

    def __call__(self, observation: Tensor) -> View:
        own = observation.shape[1] - self.moves
        rows = observation[:, : own - _OF_ALL].unflatten(1, (-1, _PER_TRAIN))
        line, present = observation[:, own - _OF_ALL : own], torch.ones_like(rows[..., :1])
        place = 2 * present.cumsum(dim=1) / rows.shape[1] - 1
        ahead = damp((rows[..., _ARRIVALS, None] - 1).cumsum(dim=1))  # in trainloads
        if not self.moves:
            return View(_beside([rows, place, ahead, _fine(rows)], line), present)
        above = observation[:, own:]
        gains, _, prospects = _over_hope(-above.clamp(max=0).sinh() * rows.shape[1])
        trains = _beside([rows, place, ahead], torch.cat([line, prospects], dim=1))
        return View(trains, present, None, gains, above < observations.LIMIT)


class LineReader:
    """Reads the ``Dict`` of ``TPFC-Lines-v0``. A train gets its stations' means and maxima."""

    period_features = len(line_features.SHIFT_FEATURES) + 3
    features = (
        len(line_features.TRAIN_FEATURES)
        + 2 * len(line_features.STATION_FEATURES)
        + 3 * len(line_features.SHIFT_FEATURES)
        + len(line_features.LINE_FEATURES)
        + 2
    )

    def __call__(self, observation: dict[str, Tensor]) -> View:
        rows, stations, shifts = (observation[key] for key in ("trains", "stations", "shifts"))
        gains, hope, prospects = _over_hope((3 * observation["most_gains"]).sinh())
        costs, backlogs, must_clear = shifts.unbind(dim=-1)
        costs = (3 * costs).sinh() / hope[..., None, None]
        damped = damp(4 * costs)
        stranded = must_clear * (backlogs > 0)
        periods = torch.stack([costs, damped, damped.abs(), backlogs, must_clear, stranded], dim=-1)

        totals, later = stations.sum(dim=1), shifts.shape[2] // 2
        means = totals / totals[..., :1].clamp(min=1)
        slopes = damped[:, :, later - 1 : later + 1].flatten(2)
        columns = [rows, means, stations.amax(dim=1), slopes, backlogs[:, :, later]]
        trains = _beside(columns, torch.cat([observation["line"], prospects], dim=1))
        return View(trains, rows[..., :1], periods, gains, observation[MASK] > 0)


def reader_of(space: spaces.Space, moves: int = 0) -> Any:
    """The reader of a space's observations. A policy that scores ``moves`` needs their bounds."""
    if isinstance(space, spaces.Dict) and {"trains", "shifts", "most_gains"} <= set(space.spaces):
        return LineReader()
    if isinstance(space, spaces.Box) and len(space.shape) == 1:
        if _fits(space.shape[0] - moves, moves):
            return FlatReader(moves)
        if moves and _fits(space.shape[0], moves):
            raise InputError(
                "This policy needs each move's bound. Wrap the environment in "
                "tpfc_env.wrappers.MoveBounds, which a settings file calls 'move-bounds'."
            )
    flat = "the default one inside MoveBounds" if moves else "the default one"
    raise InputError(
        f"This policy reads the observation of TPFC-Lines-v0, or {flat}. Leave out any other "
        "wrapper that changes it. For a line with services, use LinesEnv(scenario)."
    )


def damp(values: Tensor) -> Tensor:
    """Like ``asinh``, which PyTorch is slow at."""
    return values.abs().log1p().copysign(values)


def _fine(rows: Tensor) -> Tensor:
    """``(batch, trains, 6)``: the price of a headway, and magnified what is small near an optimum.

    A shorter headway makes all later trains leave earlier, so its price is a running total.
    """
    own = dict(zip(observations.TRAIN_FEATURES, rows.unbind(dim=-1), strict=True))
    slopes = (own["leave_later"].sinh() - own["leave_earlier"].sinh()) / 2
    prices, peaks = slopes.cumsum(dim=1) - slopes, own["peak_load"]
    columns = (
        (prices - prices.mean(dim=1, keepdim=True)) / 2,
        20 * own["load_surplus"],
        5 * own["load_surplus"].cumsum(dim=1),
        10 * (own["arrivals"] - 1),
        30 * own["held"],
        10 * (peaks - peaks.mean(dim=1, keepdim=True)),
    )
    return damp(torch.stack(columns, dim=-1))


def _fits(size: int, moves: int) -> bool:
    """Whether the default observation has this size on some line with so many moves."""
    trains, rest = divmod(size - _OF_ALL, _PER_TRAIN)
    return trains > 1 and not rest and not moves % max((trains - 1) * (trains - 2), 1)


def _over_hope(gains: Tensor) -> tuple[Tensor, Tensor, Tensor]:
    """The gains over the greatest, that greatest, and the logs of it and of how many may gain."""
    hope = gains.amax(dim=1, keepdim=True).clamp(min=_LEAST_HOPE)
    hopeful = gains.sign().sum(dim=1, keepdim=True)
    return gains / hope, hope, torch.cat([hope.log(), hopeful.log1p()], dim=1) / 2 - 2


def _beside(columns: list[Tensor], line: Tensor) -> Tensor:
    return torch.cat([*columns, line[:, None].expand(-1, columns[0].shape[1], -1)], dim=-1)
