"""What the two forms of ``ArrivalPolicy``'s actor share: that on PyTorch, and the compiled one."""

from typing import NamedTuple

import numpy as np

from tpfc_env.arrays import Floats
from tpfc_env.elementwise import Array, compilable
from tpfc_env.running import FEATURES

# A feature's value on a quiet day, where that is not 0, so that its weight does not act as a bias.
_USUAL = {
    1.0: "trains_after ceiling_holds headway planned_headway planned_headway_behind layover",
    0.75: "rated_load",
    0.45: "trip_progress",
    0.25: "load open_load load_behind peak_load_ahead usual_peak_load usual_peak_load_behind",
    -1.0: "even_backlog",
}
# One over about its spread, where that is not 4.
_SCALES = {
    9.0: "alighting queue left_behind left_behind_next expected_here stalled_behind",
    2.0: "layover backlog_ahead backlog_where_full even_backlog crowded_time",
    3.0: "lateness lateness_ahead lateness_behind lateness_further_behind",
}


class Weights(NamedTuple):
    """The actor's, in single precision, with a first axis of copies."""

    hidden: Floats
    hidden_bias: Floats
    output: Floats
    output_bias: Floats


@compilable
def squashed(values: Array) -> Array:
    """Near zero the values themselves, and never beyond ±2."""
    return (values + values) / (np.float32(2) + abs(values))


def _by_feature(table: dict[float, str], otherwise: float) -> Floats:
    values = np.full(len(FEATURES), otherwise, np.float32)
    for value, names in table.items():
        values[[*map(FEATURES.index, names.split())]] = value
    return values


CENTRES, SCALES = squashed(_by_feature(_USUAL, 0.0)), _by_feature(_SCALES, 4.0)
ACTION_SCALES = np.array([0.1, 0.25], np.float32)
"""Of the hold and the ceiling: noise on the weights must not hold every train for long."""
