"""Control variates: each station's luck, weighted by how much it matters at that moment.

A station's surprise is its repairs less its failures, less what their rates led one to expect. Any
weight that is fixed beforehand leaves its mean at zero, so the weights need renewing only at a
checkpoint every few steps. The best weight is the chance that the station is the one that limits the
line just now, which is high where the buffers before it are full and those after it are empty. A
softmax along the line estimates that chance, at two temperatures.

The changes over a batch in the fills, in the machines up and in the potential whose gradient is that
softmax are controls too. They account for luck that has yet to show in the output when the batch ends.
"""

import numpy as np

from evaluator.compiling import subkernel
from evaluator.simulation.draws import logarithm
from evaluator.simulation.engine import Floats
from evaluator.simulation.fluid import layout as at
from evaluator.simulation.lanes import Vector, add_to, everywhere, larger, load, reinterpret, store


@subkernel(forceinline=True)
def checkpoint(line: Floats, state: Floats, now: Vector) -> None:
    """Books the surprise since the last checkpoint under its weights, then renews them."""
    n = line.shape[0]
    fill_before = everywhere(0.0)
    odds, best = everywhere(0.0), everywhere(-np.inf)
    for i in range(n):
        repairs = (now * line[i, at.SERVERS] - load(state, i, at.UP_TIME)) * line[i, at.REPAIR_RATE]
        mark = load(state, i, at.UP) - repairs + load(state, i, at.AGED) * line[i, at.FAILURE_RATE]
        surprise = mark - load(state, i, at.MARK)
        store(state, i, at.MARK, mark)
        add_to(state, i, at.SURPRISE, surprise)
        add_to(state, i, at.BY_FILL_BEFORE, surprise * fill_before)
        fill_before = load(state, i, at.FILL_THEN)
        add_to(state, i, at.BY_FILL_AFTER, surprise * fill_before)
        add_to(state, i, at.BY_SOFT, surprise * load(state, i, at.SOFT_WEIGHT))
        add_to(state, i, at.BY_SHARP, surprise * load(state, i, at.SHARP_WEIGHT))

        fill = load(state, i, at.FILL)
        store(state, i, at.FILL_THEN, fill)
        store(state, i, at.ODDS, odds)
        best = larger(odds, best)
        odds = odds + (fill - line[i, at.BALANCE]) * line[i, at.PULL]

    soft_total, sharp_total = everywhere(0.0), everywhere(0.0)
    for i in range(n):
        weight = _rough_power_of_two(larger(load(state, i, at.ODDS) - best, -60.0))
        store(state, i, at.ODDS, weight)
        soft_total, sharp_total = soft_total + weight, sharp_total + weight * weight
    store(state, n, at.BEST_ODDS, best)
    store(state, n, at.SOFT_TOTAL, soft_total)
    store(state, n, at.SHARP_TOTAL, sharp_total)
    per_soft, per_sharp = 1.0 / soft_total, 1.0 / sharp_total
    for i in range(n):
        weight = load(state, i, at.ODDS)
        store(state, i, at.SOFT_WEIGHT, weight * per_soft)
        store(state, i, at.SHARP_WEIGHT, weight * weight * per_sharp)


@subkernel(forceinline=True)
def book_ends(line: Floats, state: Floats, sign: float) -> None:
    """The part of each control that depends on the state at an end of the batch. Follows a checkpoint."""
    n = line.shape[0]
    for sharp in range(min(2, n)):
        best = load(state, n, at.BEST_ODDS) * ((1 + sharp) * np.log(2))
        add_to(
            state,
            sharp,
            at.POTENTIAL_CHANGE,
            (best + logarithm(load(state, n, at.SOFT_TOTAL + sharp))) * sign,
        )
    for i in range(n):
        up = load(state, i, at.UP)
        down = line[i, at.SERVERS] - up
        add_to(state, i, at.FILL_CHANGE, load(state, i, at.FILL) * sign)
        add_to(state, i, at.UP_CHANGE, up * sign)
        add_to(state, i, at.BY_DOWN, down * (down - 1.0) * (-0.5 * sign))


@subkernel(forceinline=True)
def _rough_power_of_two(power: Vector) -> Vector:
    """Exact at whole numbers and straight in between: the number is shifted into the exponent's bits."""
    return reinterpret(reinterpret(power + (4096.0 + 1023.0)) << 12)
