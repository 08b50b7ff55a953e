"""The recursion on the times of single parts, which needs no list of events.

With operations numbered k at each station, and parts numbered m in each arc:

    call(k)  = when a machine is free for operation k, the longest idle first
    entry(m) = max(end of the operation that made it, exit(m - size))
    exit(m)  = max(entry(m) + transit, call(m // per_assembly))
    start(k) = the last exit of its parts

A sweep along the line takes each station one operation further, in those lanes where the terms are known.
"""

import math

import numpy as np

from evaluator.compiling import kernel, subkernel
from evaluator.simulation.draws import uniform
from evaluator.simulation.engine import Floats
from evaluator.simulation.lanes import (
    Vector,
    add_to,
    everywhere,
    lane_bits,
    larger,
    load,
    reinterpret,
    smaller,
    store,
    where,
)
from evaluator.simulation.parts import layout as at
from evaluator.simulation.parts.containers import join, leave, recall, remember, whole
from evaluator.simulation.parts.layout import Plant, State, Totals
from evaluator.simulation.parts.operations import operate

_ONE = np.uint64(1)


@kernel(_nrt=False)
def advance(
    plant: Plant, state: State, of_stations: Floats, of_arcs: Floats, now: float, length: float, windows: int
) -> int:
    """Fills the totals of batches of that length, each run in some windows. Returns the stations' steps."""
    steps = 0
    for batch in range(len(of_stations)):
        totals = Totals(of_stations[batch], of_arcs[batch])
        _book_standing(plant, state, totals, now + batch * length, -1.0)
        for window in range(batch * windows, (batch + 1) * windows):
            begin, end = now + window / windows * length, now + (window + 1) / windows * length
            steps += _run_window(plant, state, totals, begin, end)
        _book_standing(plant, state, totals, now + (batch + 1) * length, 1.0)
    return steps


@subkernel()
def _run_window(plant: Plant, state: State, totals: Totals, begin: float, end: float) -> int:
    """Finishes every operation that ends, and whose part can move on, in the window.

    Parallel machines overtake each other, so one may finish only once no later start can end sooner. That
    can leave all stations waiting for each other. Then nothing unknown can precede the earliest time that
    is held back, and everything up to that time is ``settled``.
    """
    for a in range(len(plant.arcs)):
        add_to(totals.arcs, a, at.CONTENT, _stock(state, a) * (end - begin))
    settled, steps = everywhere(begin), 0
    while lane_bits(settled < end):
        moved = everywhere(0.0) > 0.0
        for i in range(len(plant.stations)):
            for _ in range(plant.stations[i].repeats):
                stepped = _start(plant, state, totals, i, end)
                stepped = stepped | _finish(plant, state, totals, i, settled, end)
                stepped = stepped | _call(plant, state, i, settled)
                moved, steps = moved | stepped, steps + 1
                if not lane_bits(stepped):
                    break
        if lane_bits(settled < end) & ~lane_bits(moved):
            settled = where(moved, settled, _earliest_held_back(plant, state, settled))
    return steps


@subkernel(forceinline=True)
def _start(plant: Plant, state: State, totals: Totals, i: int, window_end: float) -> Vector:
    """Loads the machine that has called for parts, where all of them are known, and sets it to work."""
    station = plant.stations[i]
    lanes = load(state.stations, i, at.STARTED) < load(state.stations, i, at.CALLED)
    for end in range(station.first_inlet, station.end_inlet):
        lanes = lanes & (_stock(state, plant.ends[end]) >= plant.arcs[plant.ends[end]].take)
    if not lane_bits(lanes):
        return lanes

    start = called = load(state.stations, i, at.LAST_CALL)
    for end in range(station.first_inlet, station.end_inlet):
        start = larger(start, _take(plant, state, totals, plant.ends[end], lanes, called, window_end))
    machine = leave(state.slots, station, at.IDLE, lanes)
    done = operate(plant, state, totals, i, lanes, machine, start)
    join(state.slots, station, at.WORKING, where(lanes, done, math.inf), machine)
    add_to(state.stations, i, at.STARTED, where(lanes, 1.0, 0.0))
    add_to(totals.stations, i, at.STARVED, where(lanes, start - called, 0.0))
    return lanes


@subkernel(forceinline=True)
def _take(
    plant: Plant, state: State, totals: Totals, a: int, lanes: Vector, called: Vector, window_end: float
) -> Vector:
    """Takes one operation's parts from an arc. Returns when the last of them left it."""
    arc = plant.arcs[a]
    entered, first = load(state.arcs, a, at.ENTERED), load(state.arcs, a, at.TAKEN)
    left = previous = load(state.arcs, a, at.LAST_EXIT)
    empty = unspent = everywhere(0.0)
    for part in range(int(arc.take)):
        entry = recall(state.rings, arc, first + part, entered)
        empty = empty + larger(entry - left, 0.0)
        left = larger(entry + arc.transit, called)
        unspent = unspent + (left - window_end)
    store(state.arcs, a, at.TAKEN, where(lanes, first + arc.take, first))
    store(state.arcs, a, at.LAST_EXIT, where(lanes, left, previous))
    add_to(totals.arcs, a, at.CONTENT, where(lanes, unspent, 0.0))
    add_to(totals.arcs, a, at.EMPTY, where(lanes, empty, 0.0))
    add_to(totals.arcs, a, at.AWAITED, where(lanes, left - called, 0.0))
    return left


@subkernel(forceinline=True)
def _finish(plant: Plant, state: State, totals: Totals, i: int, settled: Vector, window_end: float) -> Vector:
    """Releases the machine that ends first, where it is known when its part and its pallet find a place."""
    station = plant.stations[i]
    done = load(state.slots, station.first_slot, at.WORKING)
    lanes = (done < window_end) & (done <= larger(load(state.slots, station.first_slot, at.IDLE), settled))
    good = everywhere(1.0)
    if station.scrap:
        counter = reinterpret(load(state.stations, i, at.SCRAP_KEY)) + whole(
            load(state.stations, i, at.FINISHED)
        )
        good = where(uniform(counter) < station.scrap, 0.0, good)
    for end in range(station.first_outlet, station.end_outlet):
        a = plant.ends[end]
        arc = plant.arcs[a]
        places = arc.size + load(state.stations, arc.target, at.CALLED) * arc.take
        lanes = lanes & (load(state.arcs, a, at.ENTERED) + larger(good, arc.returns) <= places)
    if not lane_bits(lanes):
        return lanes

    free = done
    for end in range(station.first_outlet, station.end_outlet):
        a = plant.ends[end]
        sends = lanes & (larger(good, plant.arcs[a].returns) > 0.0)
        free = larger(free, _send(plant, state, totals, a, sends, done, window_end))
    machine = leave(state.slots, station, at.WORKING, lanes)
    join(state.slots, station, at.IDLE, where(lanes, free, math.inf), machine)
    add_to(state.stations, i, at.FINISHED, where(lanes, 1.0, 0.0))
    add_to(totals.stations, i, at.GOOD, where(lanes, good, 0.0))
    add_to(totals.stations, i, at.BLOCKED, where(lanes, free - done, 0.0))
    if station.scrap:
        add_to(totals.stations, i, at.SCRAP_SURPRISE, where(lanes, 1.0 - good - station.scrap, 0.0))
    else:  # a rejected part frees its machine out of turn
        store(
            state.stations, i, at.LAST_RELEASE, where(lanes, free, load(state.stations, i, at.LAST_RELEASE))
        )
    return lanes


@subkernel(forceinline=True)
def _send(
    plant: Plant, state: State, totals: Totals, a: int, lanes: Vector, done: Vector, window_end: float
) -> Vector:
    """Puts a part into an arc. Returns when it entered, and 0 in the other lanes."""
    arc = plant.arcs[a]
    entered, previous = load(state.arcs, a, at.ENTERED), load(state.arcs, a, at.LAST_ENTRY)
    making_way = entered - arc.size
    operation = (making_way - (arc.take - 1.0) / 2) * (1.0 / arc.take)  # rounds to making_way // take
    place = recall(
        state.rings, plant.stations[arc.target], operation, load(state.stations, arc.target, at.CALLED)
    )
    if arc.transit:
        place = larger(place, recall(state.rings, arc, making_way, entered) + arc.transit)
    entry = where(lanes, larger(done, place), 0.0)
    remember(state.rings, arc, entered, entry)
    store(state.arcs, a, at.ENTERED, where(lanes, entered + 1.0, entered))
    store(state.arcs, a, at.LAST_ENTRY, where(lanes, entry, previous))
    # An arc without places counts as full while a part waits for it.
    filled = previous if arc.size else larger(previous, done)
    add_to(totals.arcs, a, at.FULL, where(lanes, larger(place - filled, 0.0), 0.0))
    add_to(totals.arcs, a, at.CONTENT, where(lanes, window_end - entry, 0.0))
    return entry


@subkernel(forceinline=True)
def _call(plant: Plant, state: State, i: int, settled: Vector) -> Vector:
    """Lets the longest idle machine call for parts, where no other can become free before it."""
    station = plant.stations[i]
    called, free = load(state.stations, i, at.CALLED), load(state.slots, station.first_slot, at.IDLE)
    others = larger(
        load(state.slots, station.first_slot, at.WORKING), load(state.stations, i, at.LAST_RELEASE)
    )
    lanes = (called == load(state.stations, i, at.STARTED)) & (free <= larger(others, settled))
    lanes = lanes & (free < math.inf)
    remember(state.rings, station, called, where(lanes, free, 0.0))
    store(state.stations, i, at.CALLED, where(lanes, called + 1.0, called))
    store(state.stations, i, at.LAST_CALL, where(lanes, free, load(state.stations, i, at.LAST_CALL)))
    return lanes


@subkernel(forceinline=True)
def _earliest_held_back(plant: Plant, state: State, settled: Vector) -> Vector:
    earliest = everywhere(math.inf)
    for station in plant.stations:
        if station.end_slot - station.first_slot > _ONE:
            for queue in (at.WORKING, at.IDLE):
                time = load(state.slots, station.first_slot, queue)
                earliest = where(time > settled, smaller(time, earliest), earliest)
    return earliest


@subkernel()
def _book_standing(plant: Plant, state: State, totals: Totals, now: float, sign: float) -> None:
    """The stocks, and how far the operations in hand reach beyond ``now``, whose changes are controls."""
    for a in range(len(plant.arcs)):
        add_to(totals.arcs, a, at.STOCK_CHANGE, _stock(state, a) * sign)
    for i, station in enumerate(plant.stations):
        for slot in range(station.first_slot, station.end_slot):
            done = load(state.slots, slot, at.WORKING)
            add_to(
                totals.stations,
                i,
                at.AHEAD_CHANGE,
                where(done < math.inf, larger(done - now, 0.0), 0.0) * sign,
            )


@subkernel(forceinline=True)
def _stock(state: State, a: int) -> Vector:
    return load(state.arcs, a, at.ENTERED) - load(state.arcs, a, at.TAKEN)
