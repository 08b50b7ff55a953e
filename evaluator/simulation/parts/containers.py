"""Rings of recent times and queues of machines, in which every lane has a position of its own."""

from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from evaluator.compiling import subkernel
from evaluator.simulation.engine import Floats
from evaluator.simulation.lanes import LANES, Vector, gather, load, reinterpret, store, where
from evaluator.simulation.parts.layout import Record

# Adding this rounds a float to a whole number, and leaves that in the low bits, also if it is negative.
_ROUNDER = 1.5 * 2.0**52
_ROUNDER_BITS = np.float64(_ROUNDER).view(np.uint64)
_ONE = np.uint64(1)


@intrinsic  # type: ignore[untyped-decorator]
def _positions(_: Any, rows: Any) -> tuple[Any, Callable[..., Any]]:
    """Of ``array[rows[lane], 0, lane]`` in a flat array."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        words = values[0].type
        first = builder.mul(values[0], ir.Constant(words, [LANES] * LANES))
        return builder.add(first, ir.Constant(words, list(range(LANES))))

    return rows(rows), build


@intrinsic  # type: ignore[untyped-decorator]
def _scatter(_: Any, array: Any, positions: Any, vector: Any) -> tuple[Any, Callable[..., Any]]:
    def build(context: Any, builder: Any, signature: Any, values: Any) -> None:
        data = context.make_array(array)(context, builder, values[0]).data
        for lane in map(ir.IntType(32), range(LANES)):
            position, value = (builder.extract_element(each, lane) for each in values[1:])
            builder.store(value, builder.gep(data, [position]))

    return types.void(array, positions, vector), build


@subkernel(forceinline=True)
def whole(count: Vector) -> Vector:
    """The nearest whole number, as a word."""
    return reinterpret(count + _ROUNDER) - _ROUNDER_BITS


@subkernel(forceinline=True)
def pick(array: Floats, rows: Vector) -> Vector:
    return gather(array, _positions(rows))


@subkernel(forceinline=True)
def put(array: Floats, rows: Vector, values: Vector) -> None:
    _scatter(array, _positions(rows), values)


@subkernel(forceinline=True)
def remember(rings: Floats, owner: Record, number: Vector, time: Vector) -> None:
    put(rings, (whole(number) & (owner.ring_size - _ONE)) + owner.ring, time)


@subkernel(forceinline=True)
def recall(rings: Floats, owner: Record, number: Vector, count: Vector) -> Vector:
    """The time with that number, of ``count`` so far. One that the ring has lost is long past: 0."""
    time = pick(rings, (whole(number) & (owner.ring_size - _ONE)) + owner.ring)
    return where(count - number < owner.ring_size - 0.5, time, 0.0)


@subkernel(forceinline=True)
def join(slots: Floats, station: Record, queue: int, time: Vector, machine: Vector) -> None:
    """Sorts a machine into a queue, behind any with the same time. Lanes with an infinite time stay."""
    ahead = time < time
    for slot in range(station.first_slot, station.end_slot):
        other_time, other = load(slots, slot, queue), load(slots, slot, queue + 1)
        ahead = ahead | (time < other_time)
        store(slots, slot, queue, where(ahead, time, other_time))
        store(slots, slot, queue + 1, where(ahead, machine, other))
        time, machine = where(ahead, other_time, time), where(ahead, other, machine)


@subkernel(forceinline=True)
def leave(slots: Floats, station: Record, queue: int, lanes: Vector) -> Vector:
    """Takes the first machine off a queue, and returns its number."""
    machine = load(slots, station.first_slot, queue + 1)
    for slot in range(station.first_slot, station.end_slot):
        for field in (queue, queue + 1):
            store(slots, slot, field, where(lanes, load(slots, slot + _ONE, field), load(slots, slot, field)))
    return machine
