"""How a run is cut into replications and batches. It depends on the line alone, never on the cores."""

import math
from dataclasses import dataclass
from typing import Any

from evaluator.line import Line
from evaluator.simulation.engine import Engine
from evaluator.simulation.estimator import FOLDS
from evaluator.simulation.lanes import LANES

_LEAST_STEPS_PER_BATCH = 250  # lanes wait for the slowest at the end of each batch
_MOST_BLOCKS = 32


@dataclass(frozen=True)
class Plan:
    blocks: int
    length: float
    """Of a batch."""
    warm_up: int
    """Batches to discard."""
    first_round: int
    """Batches before the first look at the interval."""
    squeezed: bool
    """Whether the limit on events left too little time for the line to mix."""


def plan(line: Line, engine: Engine[Any], precision: float, max_events: int, *, hasty: bool) -> Plan:
    mixing, steps_per_time = engine.mixing_time, engine.steps_per_time
    length = max(mixing / 3, _LEAST_STEPS_PER_BATCH / steps_per_time if steps_per_time else 0.0)
    length = 2.0 ** math.ceil(math.log2(length) - 0.25)  # so that like lines cover the same stretch of time
    warm_up = math.ceil((1.5 if hasty else 3) * mixing / length)
    lanes = FOLDS * LANES
    first_round = 8 if hasty else max(12, math.ceil(4 * len(engine.control_jumps) / lanes))

    affordable = max_events / ((warm_up + first_round) * lanes * steps_per_time) if steps_per_time else length
    if affordable < length:
        return Plan(FOLDS, affordable, warm_up, first_round, squeezed=True)

    # More blocks use more cores, but each needs a warm-up of its own.
    slowest = line.stations[line.standalone_rates.index(line.ceiling)]
    likely_time = (2 / (precision * slowest.standalone_rate)) ** 2 * slowest.variance_rate / 30
    likely_time = min(likely_time, affordable * (warm_up + first_round) * lanes)
    blocks = FOLDS
    while blocks < _MOST_BLOCKS and 2 * blocks * LANES * length * (20 * warm_up + 100) < likely_time:
        blocks *= 2
    return Plan(blocks, length, warm_up, first_round, squeezed=False)
