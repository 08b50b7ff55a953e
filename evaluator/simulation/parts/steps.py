"""The three steps of an operation: a free machine calls for parts, starts, and finishes.

Each step is taken in the lanes where all that it depends on is known, and returns those lanes. Parallel
machines overtake each other, so a machine's step also waits until no other can come before it.
"""

import math

import numpy as np

from evaluator.compiling import subkernel
from evaluator.simulation.draws import uniform
from evaluator.simulation.lanes import (
    Vector,
    add_to,
    everywhere,
    lane_bits,
    larger,
    load,
    reinterpret,
    store,
    where,
)
from evaluator.simulation.parts import layout as at
from evaluator.simulation.parts.arcs import places_known, send, stock, take
from evaluator.simulation.parts.containers import join, leave, pick, put, remember, whole
from evaluator.simulation.parts.layout import Plant, State, Totals
from evaluator.simulation.parts.operations import operate

_ONE, _SLOT_FIELDS = np.uint64(1), np.uint64(at.SLOT_FIELDS)


@subkernel(forceinline=True)
def call(plant: Plant, state: State, i: int, settled: Vector) -> Vector:
    """Lets the longest idle machine call for parts."""
    station = plant.stations[i]
    called, free = load(state.stations, i, at.CALLED), load(state.slots, station.first_slot, at.IDLE)
    next_free = larger(
        load(state.slots, station.first_slot, at.WORKING), load(state.stations, i, at.RELEASED)
    )
    lanes = (called == load(state.stations, i, at.STARTED)) & (free < math.inf)
    lanes = lanes & (free <= larger(next_free, settled))
    remember(state.rings, station, called, where(lanes, free, 0.0))
    store(state.stations, i, at.CALLED, where(lanes, called + 1.0, called))
    store(state.stations, i, at.LAST_CALL, where(lanes, free, load(state.stations, i, at.LAST_CALL)))
    return lanes


@subkernel(forceinline=True)
def start(plant: Plant, state: State, totals: Totals, i: int, window_end: float) -> Vector:
    """Loads the machine that has called for parts, and sets it to work."""
    station = plant.stations[i]
    lanes = load(state.stations, i, at.STARTED) < load(state.stations, i, at.CALLED)
    for end in range(station.first_inlet, station.end_inlet):
        lanes = lanes & (stock(state, plant.ends[end]) >= plant.arcs[plant.ends[end]].take)
    if not lane_bits(lanes):
        return lanes

    loaded = called = load(state.stations, i, at.LAST_CALL)
    for end in range(station.first_inlet, station.end_inlet):
        loaded = larger(loaded, take(plant, state, totals, plant.ends[end], lanes, called, window_end))
    machine = leave(state.slots, station, at.IDLE, lanes)
    done = operate(plant, state, totals, i, lanes, machine, loaded)
    join(state.slots, station, at.WORKING, where(lanes, done, math.inf), machine)
    add_to(state.stations, i, at.STARTED, where(lanes, 1.0, 0.0))
    add_to(totals.stations, i, at.STARVED, where(lanes, loaded - called, 0.0))
    return lanes


@subkernel(forceinline=True)
def finish(plant: Plant, state: State, totals: Totals, i: int, settled: Vector, window_end: float) -> Vector:
    """Releases the machine that ends first, once its part has a place."""
    station = plant.stations[i]
    free = done = load(state.slots, station.first_slot, at.WORKING)
    lanes = (done < window_end) & (done <= larger(load(state.slots, station.first_slot, at.IDLE), settled))
    good = _good(plant, state, i, load(state.stations, i, at.FINISHED))
    moved = everywhere(0.0) > 0.0
    if station.end_outlet - station.first_outlet > _ONE:
        moved, lanes, free = _part_ways(plant, state, totals, i, lanes, settled, window_end)
    elif station.end_outlet > station.first_outlet:
        a = plant.ends[station.first_outlet]
        leaving = larger(good, plant.arcs[a].returns)
        lanes = lanes & (leaving <= places_known(plant, state, a))
        free = larger(free, send(plant, state, totals, a, lanes & (leaving > 0.0), done, window_end))

    machine = leave(state.slots, station, at.WORKING, lanes)
    join(state.slots, station, at.IDLE, where(lanes, free, math.inf), machine)
    add_to(state.stations, i, at.FINISHED, where(lanes, 1.0, 0.0))
    add_to(totals.stations, i, at.GOOD, where(lanes, good, 0.0))
    add_to(totals.stations, i, at.BLOCKED, where(lanes, free - done, 0.0))
    if station.scrap:
        add_to(totals.stations, i, at.SCRAP_SURPRISE, where(lanes, 1.0 - good - station.scrap, 0.0))
    else:  # without rejects, machines come free in the order in which they end
        store(state.stations, i, at.RELEASED, where(lanes, free, load(state.stations, i, at.RELEASED)))
    return lanes | moved


@subkernel()
def _part_ways(
    plant: Plant, state: State, totals: Totals, i: int, due: Vector, settled: Vector, window_end: float
) -> tuple[Vector, Vector, Vector]:
    """At the end of a loop, parts and pallets leave independently, so either may be some machines ahead.

    Returns the lanes in which one left, those in which both have left the first machine, and when they had.
    """
    station, finished = plant.stations[i], load(state.stations, i, at.FINISHED)
    moved, cleared = everywhere(0.0) > 0.0, everywhere(0.0) == 0.0
    for end in range(station.first_outlet, station.end_outlet):
        a = plant.ends[end]
        operation = load(state.arcs, a, at.SERVED)
        slot = (whole(operation - finished) + station.first_slot) * _SLOT_FIELDS + at.WORKING
        done, row = pick(state.slots, slot), whole(pick(state.slots, slot + _ONE)) + station.cleared_at
        leaving = larger(_good(plant, state, i, operation), plant.arcs[a].returns)
        lanes = (due & (operation == finished)) | ((done <= settled) & (done < window_end))
        lanes = lanes & (leaving <= places_known(plant, state, a))
        entry = send(plant, state, totals, a, lanes & (leaving > 0.0), done, window_end)
        put(state.machines, row, larger(entry, pick(state.machines, row)))
        add_to(state.arcs, a, at.SERVED, where(lanes, 1.0, 0.0))
        moved, cleared = moved | lanes, cleared & (lanes | (operation > finished))
    row = whole(load(state.slots, station.first_slot, at.WORKING + 1)) + station.cleared_at
    return (
        moved,
        cleared,
        larger(load(state.slots, station.first_slot, at.WORKING), pick(state.machines, row)),
    )


@subkernel(forceinline=True)
def _good(plant: Plant, state: State, i: int, operation: Vector) -> Vector:
    """1 where that operation, in the order of their ends, makes a good part, and 0 where it makes scrap."""
    if not plant.stations[i].scrap:
        return everywhere(1.0)
    counter = reinterpret(load(state.stations, i, at.SCRAP_KEY)) + whole(operation)
    return where(uniform(counter) < plant.stations[i].scrap, 0.0, 1.0)
