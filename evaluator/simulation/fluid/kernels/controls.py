"""Control variates: each station's luck, weighted by how much it matters at that moment.

With memoryless stops a station's surprise is its repairs less its failures, less what their rates led one
to expect. A real stop shows its length when it begins. What it costs the line depends on that length and
not on its kind, so the surprise is the sum of the lengths, less what was expected. Lengths are cut off at
a few values, each of which gives a surprise, and together they can follow any bend in the cost.

Any weight that is fixed beforehand leaves a surprise's mean at zero, so the weights need renewing only at
a checkpoint every few steps. The best weight is the chance that the station is the one that limits the
line just now, which is high where the buffers before it are full and those after it are empty. A softmax
along the line estimates that chance, at two temperatures. It counts the repairs under way as if their
output were lost already.

The changes over a batch in the fills, in the machines down and in the potential whose gradient is that
softmax are controls too. They account for luck that has yet to show in the output when the batch ends.

On a long line a stop matters mostly by making its station the limit, so its cost grows faster than its
length. What a real stop adds to the potential follows that bend, and is in the same unit at every station.
Their sum is therefore a single control for the whole line.
"""

import numpy as np

from evaluator.compiling import subkernel
from evaluator.simulation.draws import logarithm
from evaluator.simulation.engine import Floats
from evaluator.simulation.fluid.kernels import layout as at
from evaluator.simulation.fluid.kernels.layout import Index, Indices, Stops
from evaluator.simulation.fluid.kernels.rates import last_station
from evaluator.simulation.lanes import Vector, add_to, in_lanes_of, larger, load, reinterpret, smaller, store

_LOG_2 = float(np.log(2))
_ONE, _TWO_TO_52 = (np.float64(x).view(np.uint64) for x in (1.0, 2.0**52))


@subkernel()
def checkpoint(line: Floats, links: Indices | None, stops: Stops | None, state: Floats, now: Vector) -> None:
    """Books the surprises since the last checkpoint under their weights, then renews those."""
    for i in range(line.shape[0]):
        up, aged = load(state, i, at.UP), load(state, i, at.AGED)
        if stops is not None:
            _book_real(line, state, Index(i), aged - load(state, i, at.MARK))
            store(state, i, at.MARK, aged)
            owed = load(state, i, at.REPAIR_ENDS) - (line[i, at.SERVERS] - up) * now
            store(state, i, at.LAG, smaller(owed * line[i, at.PER_CUT + at.CUTS - 1], 1.0))
        else:
            repairs = (now * line[i, at.SERVERS] - load(state, i, at.UP_TIME)) * line[i, at.REPAIR_RATE]
            mark = up - repairs + aged * line[i, at.FAILURE_RATE]
            _book(state, i, at.SURPRISES, mark - load(state, i, at.MARK))
            store(state, i, at.MARK, mark)
    if links is not None:
        _weigh_network(line, links, state)
    else:
        _weigh_row(line, stops, state)
    _softmax(line, state)


@subkernel(forceinline=True)
def _book_real(line: Floats, state: Floats, i: Index, aged: Vector) -> None:
    """What a stop adds to the potential is taken to run straight from cut to cut."""
    length_before, time_before, added_before = 0.0, in_lanes_of(state, 0.0), in_lanes_of(state, 0.0)
    for cut in range(at.CUTS):
        surprise = load(state, i, at.CUT_SUM + cut) - aged * line[i, at.CUT_RATE + cut]
        _book(state, i, at.SURPRISES + cut * at.WEIGHTS, surprise)
        store(state, i, at.CUT_SUM + cut, 0.0)
        length = at.CUT_LENGTHS[cut]
        added = _rough_logarithm(1.0 + load(state, i, at.SHARP_WEIGHT) * line[i, at.CUT_GROWTH + cut])
        slope = (added - added_before) * (1.0 / (length - length_before))
        add_to(state, i, at.POTENTIAL_SURPRISE, slope * (surprise * length - time_before))
        length_before, time_before, added_before = length, surprise * length, added


@subkernel(inline="always")
def _book(state: Floats, i: int, first: int, surprise: Vector) -> None:
    add_to(state, i, first + at.PLAIN, surprise)
    add_to(state, i, first + at.BY_FILL_BEFORE, surprise * load(state, i, at.FILL_BEFORE))
    add_to(state, i, first + at.BY_FILL_AFTER, surprise * load(state, i, at.FILL_AFTER))
    add_to(state, i, first + at.BY_SOFT, surprise * load(state, i, at.SOFT_WEIGHT))
    add_to(state, i, first + at.BY_SHARP, surprise * load(state, i, at.SHARP_WEIGHT))


@subkernel(inline="always")
def _weigh_row(line: Floats, stops: Stops | None, state: Floats) -> None:
    odds, fill_before = in_lanes_of(state, 0.0), in_lanes_of(state, 0.0)
    for i in range(line.shape[0]):
        fill = load(state, i, at.FILL)
        store(state, i, at.ODDS, odds + load(state, i, at.LAG) * line[i, at.LAG_PULL])
        odds = odds + (fill - line[i, at.BALANCE]) * line[i, at.PULL]
        if stops is not None:
            fill = _coming_fill(line, state, i, i, min(i + 1, line.shape[0] - 1))
        store(state, i, at.FILL_BEFORE, fill_before)
        store(state, i, at.FILL_AFTER, fill)
        fill_before = fill


@subkernel(forceinline=True)
def _weigh_network(line: Floats, links: Indices, state: Floats) -> None:
    """The emptiest buffer before a station and the fullest after it stand for all of them."""
    n, last = line.shape[0], last_station(line)
    for i in range(n):
        store(state, i, at.FILL_BEFORE, 1.0)
        store(state, i, at.FILL_AFTER, 0.0)
        store(state, i, at.ODDS, 0.0 if i <= last else -np.inf)
    for i in range(n - 1, -1, -1):
        source, target = links[i, at.SOURCE], links[i, at.TARGET]
        if i != last:
            fill = _coming_fill(line, state, i, source, target)
            store(state, target, at.FILL_BEFORE, smaller(fill, load(state, target, at.FILL_BEFORE)))
            store(state, source, at.FILL_AFTER, larger(fill, load(state, source, at.FILL_AFTER)))
        if i < last:
            step = (load(state, i, at.FILL) - line[i, at.BALANCE]) * line[i, at.PULL]
            store(state, i, at.ODDS, load(state, target, at.ODDS) - step)
    for i in range(n):
        add_to(state, i, at.ODDS, load(state, i, at.LAG) * line[i, at.LAG_PULL])


@subkernel(forceinline=True)
def _coming_fill(line: Floats, state: Floats, i: int, source: int, target: int) -> Vector:
    """Once the repairs under way at both ends of buffer i are over."""
    behind = load(state, target, at.LAG) * line[target, at.LAG_PULL]
    behind = behind - load(state, source, at.LAG) * line[source, at.LAG_PULL]
    return smaller(larger(load(state, i, at.FILL) + behind * (1.0 / line[i, at.PULL]), 0.0), 1.0)


@subkernel(inline="always")
def _softmax(line: Floats, state: Floats) -> None:
    n = line.shape[0]
    best, soft_total, sharp_total = (
        in_lanes_of(state, -np.inf),
        in_lanes_of(state, 0.0),
        in_lanes_of(state, 0.0),
    )
    for i in range(n):
        best = larger(load(state, i, at.ODDS), best)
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


@subkernel()
def book_ends(line: Floats, stops: Stops | None, state: Floats, sign: float) -> None:
    """The part of each control that depends on the state at an end of the batch. Follows a checkpoint."""
    n = line.shape[0]
    for sharp in range(2 if n > 1 else 1):
        best = load(state, n, at.BEST_ODDS) * ((1 + sharp) * _LOG_2)
        potential = best + logarithm(load(state, n, at.SOFT_TOTAL + sharp))
        add_to(state, sharp, at.POTENTIAL_CHANGE, potential * sign)
    for i in range(n):
        add_to(state, i, at.FILL_CHANGE, load(state, i, at.FILL) * sign)
        if stops is not None:
            add_to(state, i, at.UP_CHANGE, load(state, i, at.LAG) * sign)
        else:
            up = load(state, i, at.UP)
            down = line[i, at.SERVERS] - up
            add_to(state, i, at.UP_CHANGE, up * sign)
            add_to(state, i, at.BY_DOWN, down * (down - 1.0) * (-0.5 * sign))


@subkernel(forceinline=True)
def _rough_logarithm(positive: Vector) -> Vector:
    """To base 2: the exponent, and a parabola through the mantissa that is right near 1."""
    word = reinterpret(positive)
    power = reinterpret((word >> 52) | _TWO_TO_52) - (2.0**52 + 1023.0)
    mantissa = reinterpret(((word << 12) >> 12) | _ONE)
    return power + (mantissa - 1.0) * (1.8854 - 0.4427 * mantissa)


@subkernel(inline="always")
def _rough_power_of_two(power: Vector) -> Vector:
    """Exact at whole numbers and straight in between: the number is shifted into the exponent's bits."""
    return reinterpret(reinterpret(power + (4096.0 + 1023.0)) << 12)
