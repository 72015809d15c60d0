"""The Lagrangian relaxation over a network: prices on each leg that bound every timetable.

Along any one path, the legs' prices on the train, gate and platform limits are a dual solution
of that timetable's subproblem. Its value is a sum over the legs and links of the path, so one
shortest path bounds all timetables at once, whatever the prices are. A leg costs what its own
arrivals pay if all board. A link gives back what the queue saves by waiting for a cheaper train.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from tpfc_env import Scenario
from tpfc_env.arrays import Floats, Ints
from tpfc_env.control.formulation import Formulation
from tpfc_env.timetables import Network


class Costs(NamedTuple):
    """In the objective's units times passengers. ``held`` is ``(links, origins)`` passengers."""

    legs: Floats
    links: Floats
    held: Floats


@dataclass(frozen=True, eq=False)
class Lagrangian:
    """Tables that turn ``(legs, rows)`` prices into costs. Make one with :func:`lagrangian`."""

    network: Network
    matrix: Floats
    overshoot: Floats
    headroom: Floats
    excess_cost: float
    queues: Floats
    penalties: Floats
    cells: Ints
    depth: int

    def costs(self, prices: Floats) -> Costs:
        """What each leg and link adds to the bound of a path, for prices of zero or more."""
        origins, boarding = len(self.headroom), prices @ self.matrix
        saving = boarding.take(self.network.tails, axis=0)
        saving -= boarding.take(self.network.heads, axis=0)
        # Layer n of a queue costs 2n + 1 a person, and waits if it saves more than that.
        layers = np.clip((saving + 1) / 2, 0, self.depth).astype(np.intp)
        cells = self.cells + origins * layers
        held = self.queues.take(cells)
        links = (self.penalties.take(cells) - saving * held) @ np.ones(origins, prices.dtype)
        premium = np.maximum(prices[:, :origins] - self.excess_cost, 0.0)
        legs = np.einsum("ij,ij->i", prices, self.overshoot) - premium @ self.headroom
        return Costs(legs.astype(float), links.astype(float), held)

    def slopes(self, prices: Floats, softness: float) -> Floats:
        """``(legs, rows)``: by how much the cheap paths through each leg overshoot each limit.

        This is the gradient of the soft shortest path over the leg's share of those paths, so
        that a leg which is seldom used learns as fast as any other.
        """
        network, (legs, links, held) = self.network, self.costs(prices)
        tails, heads = network.tails, network.heads
        before, after = (
            network.forward(legs, links, softness),
            network.backward(legs, links, softness),
        )
        shares = np.empty((len(links), 2), prices.dtype)
        # The floor keeps shares out of the subnormal range, where arithmetic is slow.
        shares[:, 0] = -np.exp(
            (((after - legs)[tails] - after[heads] - links) / softness).clip(-30)
        )
        shares[:, 1] = np.exp(
            (((before - legs)[heads] - before[tails] - links) / softness).clip(-30)
        )
        flow = sparse.csc_array(
            (shares.ravel(), np.c_[tails, heads].ravel(), np.arange(0, shares.size + 1, 2)),
            shape=(len(legs), len(links)),
        )
        slopes = self.overshoot + (flow @ held) @ self.matrix.T
        # A load price has a kink at the excess cost, above which it pays for the train's headroom.
        loads, load_prices = slopes[:, : len(self.headroom)], prices[:, : len(self.headroom)]
        loads -= np.where(
            load_prices > self.excess_cost,
            self.headroom,
            (load_prices == self.excess_cost) * np.clip(loads, 0.0, self.headroom),
        )
        return slopes * ((prices > 0) | (slopes > 0))


def lagrangian(
    scenario: Scenario, network: Network, rows: Ints, depth: int, dtype: type = np.float64
) -> Lagrangian:
    """Price these ``rows`` of :class:`Limits`, which begin with all its load rows.

    Queues have ``depth`` layers. Each is as large as any path to the leg allows, and the last
    takes in all older ones at its own cost. Both can only lower the bound.
    """
    day = Formulation(scenario)
    limits = day.limits
    arrived = np.vstack([scenario.arrived_by_slot[:-1].T, np.zeros(limits.origins)])
    earliest = network.earliest(depth + 1)
    arrivals = arrived[network.slots] - arrived[earliest[1]]
    overshoot = arrivals @ limits.matrix[rows].T - limits.fixed[rows]
    overshoot -= network.seconds[:, None] * limits.per_second[rows]

    earliest[depth] = -1
    earliest[:, network.seconds > scenario.rules.control_threshold_seconds] = -1
    histories, kind = _distinct(earliest)
    queues = arrived[histories[:, :1]] - arrived[histories]
    penalties = np.zeros_like(queues)
    np.cumsum(
        np.diff(queues, axis=1) * (2 * np.arange(depth) + 1)[:, None], 1, out=penalties[:, 1:]
    )
    return Lagrangian(
        network=network,
        matrix=limits.matrix[rows].astype(dtype),
        overshoot=overshoot.astype(dtype),
        headroom=limits.headroom.astype(dtype),
        excess_cost=day.deviation_cost,
        queues=queues.astype(dtype).ravel(),
        penalties=penalties.astype(dtype).ravel(),
        cells=kind[network.tails, None] * queues[0].size + np.arange(limits.origins),
        depth=depth,
    )


def _distinct(table: Ints) -> tuple[Ints, Ints]:
    """The distinct columns as rows, and which each column is. Far quicker than ``axis=1``."""
    kind, base = np.zeros(table.shape[1], dtype=np.intp), table.max() + 2
    for row in table:
        _, first, kind = np.unique(kind * base + row + 1, return_index=True, return_inverse=True)
    return table[:, first].T, kind
