"""What happens to the machines: chances of failure, lives that wear out, and repairs.

Stops with exponential lives come from chances. These reach each station as a Poisson stream in calendar
time, at the rate of all its machines ageing, and strike with the share that really is ageing. Two designs
on the same streams therefore meet the same stops at the same moments, however long they run. Any other
life is drawn whole, from a stream of its own, and runs down with the station's age.
"""

import numpy as np

from evaluator.compiling import subkernel
from evaluator.simulation.draws import exponential, time_from, uniform
from evaluator.simulation.engine import Floats
from evaluator.simulation.fluid.kernels import layout as at
from evaluator.simulation.fluid.kernels.layout import Index, Stops
from evaluator.simulation.lanes import (
    LANES,
    Vector,
    add_to,
    first_lane,
    lane_bits,
    larger,
    load,
    reinterpret,
    smaller,
    store,
    where,
)

# A chance of failure moves a station's counter past this many draws, whatever its repairs used.
_DRAWS_PER_CHANCE = np.uint64(1023)
_ONE, _TWO, _THREE = np.arange(1, 4, dtype=np.uint64)


@subkernel(forceinline=True)
def draw_ahead(state: Floats, due: Vector) -> None:
    """The random numbers of each lane's next event, all at once."""
    last = Index(state.shape[0] - 1)
    for lane in range(LANES):
        station = np.uint32(state[last, at.WHOSE, lane])
        state[last, at.WORD, lane] = state[station, at.COUNTER, lane]
        state[last, at.CHANCE_DRAW, lane] = state[station, at.NEXT_CHANCE, lane]
    draw(state, load(state, last, at.WORD), load(state, last, at.CHANCE_DRAW) <= due)


@subkernel(inline="always")
def draw(state: Floats, counter: Vector, is_chance: Vector) -> None:
    """From the counter of the station whose event is next."""
    last, word = Index(state.shape[0] - 1), reinterpret(counter)
    word = where(is_chance, (word | _DRAWS_PER_CHANCE) + _ONE, word + _THREE)
    store(state, last, at.WORD, reinterpret(word))
    store(state, last, at.REPAIR_DRAW, exponential(word))
    store(state, last, at.CHANCE_DRAW, exponential(word + _ONE))
    store(state, last, at.STRIKE_DRAW, uniform(word + _TWO))


@subkernel(forceinline=True)
def take_memoryless(line: Floats, state: Floats, lanes: int) -> None:
    """In arithmetic rather than branches, which a processor could not predict here."""
    last = Index(line.shape[0])
    while lanes:
        lane = first_lane(lanes)
        lanes &= lanes - 1
        i, now = np.uint32(state[last, at.WHOSE, lane]), state[last, at.NOW, lane]
        servers, chance = line[i, at.SERVERS], state[i, at.NEXT_CHANCE, lane]
        is_chance = np.int64(chance <= now)
        strikes = np.int64(state[last, at.STRIKE_DRAW, lane] * servers < state[i, at.AGEING, lane])
        up = state[i, at.UP, lane] + (1 - is_chance - (is_chance & strikes))
        chance += is_chance * state[last, at.CHANCE_DRAW, lane] / (servers * line[i, at.FAILURE_RATE])
        # Repairs have no memory, so any event of a station may draw its next one afresh.
        repair = now + state[last, at.REPAIR_DRAW, lane] / ((servers - up) * line[i, at.REPAIR_RATE])
        state[i, at.UP, lane] = up
        state[i, at.NEXT_CHANCE, lane] = chance
        state[i, at.NEXT_EVENT, lane] = smaller(repair, chance)
        state[i, at.COUNTER, lane] = state[last, at.WORD, lane]


@subkernel(forceinline=True)
def wear(line: Floats, stops: Stops, state: Floats, dt: Vector) -> tuple[Vector, int]:
    """Ages the stations by ``dt``, cut short where a life ends first. Returns it, and those lanes."""
    starts, last = stops.starts, state.shape[0] - 1
    if not stops.lives.size:
        return dt, 0
    whole, whose = dt, load(state, last, at.WHOSE)
    for i in range(last):
        if starts[i, at.FIRST_LIFE] < starts[i + 1, at.FIRST_LIFE]:
            until = until_worn(line, state, i)
            whose = where(until < dt, float(i), whose)
            dt = smaller(until, dt)
    store(state, last, at.WHOSE, whose)
    for i in range(last):
        if starts[i, at.FIRST_LIFE] < starts[i + 1, at.FIRST_LIFE]:
            add_to(state, i, at.AGE, load(state, i, at.PACE) * dt)
    return dt, lane_bits(dt < whole)


@subkernel(forceinline=True)
def until_worn(line: Floats, state: Floats, i: int) -> Vector:
    """Sets the pace at which the station ages. NaN where a life has ended, but the station stands.

    Fixed lives can close in on each other until they end at the same moment. Rounding must not then let one
    of the stations stop the other a hair too early, which would throw them out of step.
    """
    pace = load(state, i, at.AGEING) / larger(load(state, i, at.UP), 1.0)
    store(state, i, at.PACE, pace)
    age = load(state, i, at.AGE)
    left = larger(load(state, i, at.WORN_AT) - age, 0.0)
    return where(left < age * line[i, at.TIE], 0.0, left / pace)


@subkernel(forceinline=True)
def take_real(line: Floats, stops: Stops, state: Floats, due: int, worn: int) -> None:
    """``due`` has the lanes with a chance or a repair, and ``worn`` those in which a life has ended."""
    last, lanes = Index(line.shape[0]), due | worn
    while lanes:
        lane = first_lane(lanes)
        lanes &= lanes - 1
        i, now = Index(np.int64(state[last, at.WHOSE, lane])), state[last, at.NOW, lane]
        if worn >> np.int64(lane) & 1:
            _wear_out(line, stops, state, i, lane, now)
        elif state[i, at.NEXT_CHANCE, lane] <= now:
            _take_chance(line, stops, state, i, lane, now)
        else:
            _mend(stops, state, i, lane)
        _schedule(stops, state, i, lane)


@subkernel(forceinline=True)
def _take_chance(line: Floats, stops: Stops, state: Floats, i: Index, lane: Index, now: float) -> None:
    last, servers = Index(line.shape[0]), line[i, at.SERVERS]
    state[i, at.NEXT_CHANCE, lane] += state[last, at.CHANCE_DRAW, lane] / (servers * line[i, at.FAILURE_RATE])
    state[i, at.COUNTER, lane] = state[last, at.WORD, lane]
    strike = state[last, at.STRIKE_DRAW, lane] * servers / state[i, at.AGEING, lane]
    if strike < 1.0:
        word = reinterpret(state[last, at.WORD, lane])
        kind, which = stops.starts[i, at.FIRST_KIND], uniform(word + _THREE)
        for other in range(kind, stops.starts[i, at.FIRST_WEARING] - _ONE):
            kind += Index(stops.kinds[other, at.CHANCES] < which)
        # Given that it strikes, the draw is uniform again, and picks one of the machines that are up.
        machine, passed = stops.starts[i, at.FIRST_MACHINE], 0.0
        for other in range(machine, stops.starts[i + _ONE, at.FIRST_MACHINE] - _ONE):
            passed += stops.repair_ends[lane, other] == np.inf
            machine += Index(passed <= strike * state[i, at.UP, lane])
        _stop(line, stops, state, i, lane, machine, kind, word, now)


@subkernel(forceinline=True)
def _wear_out(line: Floats, stops: Stops, state: Floats, i: Index, lane: Index, now: float) -> None:
    machine = kind = life = Index(0)
    for each in range(stops.starts[i, at.FIRST_MACHINE], stops.starts[i + _ONE, at.FIRST_MACHINE]):
        first, end = _lives_of(stops, i, each)
        for k in range(first, end):
            if stops.lives[lane, k] == state[i, at.WORN_AT, lane] and stops.repair_ends[lane, each] == np.inf:
                machine, kind, life = each, stops.starts[i, at.FIRST_WEARING] + k - first, k
    stops.counters[lane, life] += _TWO
    word = stops.counters[lane, life]
    drawn = time_from(stops.laws, Index(np.int64(stops.kinds[kind, at.LIFE_LAW])), word + _ONE)
    stops.lives[lane, life] = state[i, at.AGE, lane] + drawn * stops.kinds[kind, at.MTBF]
    state[i, at.SHORT_LIVES, lane] += (1.0 - drawn) * stops.kinds[kind, at.CUT_MEAN + at.CUTS - 1]
    for cut in range(at.CUTS):  # that this stop came is no surprise; only its length is
        state[i, at.CUT_SUM + cut, lane] -= stops.kinds[kind, at.CUT_MEAN + cut]
    _stop(line, stops, state, i, lane, machine, kind, word, now)


@subkernel(forceinline=True)
def _stop(
    line: Floats, stops: Stops, state: Floats, i: Index, lane: Index, machine: Index, kind: Index,
    word: Index, now: float,
) -> None:  # fmt: skip
    law = Index(np.int64(stops.kinds[kind, at.REPAIR_LAW]))
    repair = stops.kinds[kind, at.MTTR] * time_from(stops.laws, law, word)
    stops.repair_ends[lane, machine] = now + repair
    state[i, at.UP, lane] -= 1.0
    for cut in range(at.CUTS):
        state[i, at.CUT_SUM + cut, lane] += min(repair * line[i, at.PER_CUT + cut], 1.0)
    first, end = _lives_of(stops, i, machine)
    for life in range(first, end):
        stops.lives[lane, life] -= state[i, at.AGE, lane]


@subkernel(forceinline=True)
def _mend(stops: Stops, state: Floats, i: Index, lane: Index) -> None:
    machine = stops.starts[i, at.FIRST_MACHINE]
    for other in range(machine + _ONE, stops.starts[i + _ONE, at.FIRST_MACHINE]):
        machine = other if stops.repair_ends[lane, other] < stops.repair_ends[lane, machine] else machine
    stops.repair_ends[lane, machine] = np.inf
    state[i, at.UP, lane] += 1.0
    first, end = _lives_of(stops, i, machine)
    for life in range(first, end):
        stops.lives[lane, life] += state[i, at.AGE, lane]


@subkernel(forceinline=True)
def _schedule(stops: Stops, state: Floats, i: Index, lane: Index) -> None:
    """Sums up the station's machines for the vector loop."""
    event, worn_at, ends = state[i, at.NEXT_CHANCE, lane], np.inf, 0.0
    for machine in range(stops.starts[i, at.FIRST_MACHINE], stops.starts[i + _ONE, at.FIRST_MACHINE]):
        back = stops.repair_ends[lane, machine]
        event = min(event, back)
        ends += back if back < np.inf else 0.0
        first, end = _lives_of(stops, i, machine)
        for life in range(first, end):
            worn_at = min(worn_at, np.inf if back < np.inf else stops.lives[lane, life])
    state[i, at.NEXT_EVENT, lane] = event
    state[i, at.WORN_AT, lane] = worn_at
    state[i, at.REPAIR_ENDS, lane] = ends


@subkernel(forceinline=True)
def _lives_of(stops: Stops, i: Index, machine: Index) -> tuple[Index, Index]:
    count = stops.starts[i + _ONE, at.FIRST_KIND] - stops.starts[i, at.FIRST_WEARING]
    first = stops.starts[i, at.FIRST_LIFE] + (machine - stops.starts[i, at.FIRST_MACHINE]) * count
    return first, first + count


@subkernel()
def schedule_all(line: Floats, stops: Stops, state: Floats) -> None:
    for i in range(line.shape[0]):
        for lane in range(state.shape[2]):
            _schedule(stops, state, Index(i), Index(lane))


@subkernel(forceinline=True)
def turn_back(stops: Stops, length: float) -> None:
    """Each batch starts at time 0."""
    for lane in range(stops.repair_ends.shape[0]):
        for machine in range(stops.repair_ends.shape[1]):
            stops.repair_ends[lane, machine] -= length
