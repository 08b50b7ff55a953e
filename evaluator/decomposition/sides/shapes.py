"""The states of all the sides of the speed-class decomposition."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from evaluator.decomposition.buffer import Floats
from evaluator.decomposition.sides.classes import Cause, Resolution, classify
from evaluator.decomposition.sides.joints import ARRIVAL, DEPARTURE, End, Joints, across
from evaluator.decomposition.sides.side import Indices, Outer, Shape, untaught
from evaluator.decomposition.stations import Machines, Units

_FORGETTING = 1e-3  # per repair time; a memory that never fades makes sweeps swing beside huge buffers
_MARKED_STATES = 6  # the most own states that remember who held them last
_MARKED_FROM = 0.02  # the least chance of a state that does


class Own(NamedTuple):
    """The own states of a station, which all its sides share."""

    causes: list[Cause]
    rates: Floats
    """Idle and busy, [from, to]."""
    rests_as: dict[End, list[int]]


class Held(NamedTuple):
    """The held states of a side."""

    causes: list[Cause]
    class_of: dict[End, list[int]]
    """By the station's other ends: the class of each state across that buffer, or -1."""


def sides_of(
    joints: Joints, machines: Sequence[Machines], units: Units, resolution: Resolution
) -> dict[End, tuple[Shape, Floats]]:
    """Every side, untaught."""
    owns: dict[End, Own] = {}
    for ends, station in zip(joints.ends, machines, strict=True):
        if ends:
            owns |= dict.fromkeys(ends, _own_states(station, ends, units))
    held: dict[End, Held] = {}
    for end in (*joints.order(ARRIVAL), *joints.order(DEPARTURE)):
        beyond = {twin: owns[across(twin)].causes + held[across(twin)].causes for twin in joints.twins[end]}
        held[end] = _held_states(beyond, owns[end].causes[-1].speed, resolution)
    states = {end: len(owns[end].causes) + len(held[end].causes) for end in held}
    return {end: _side(end, owns[end], held, states) for end in held}


def _own_states(machines: Machines, ends: Sequence[End], units: Units) -> Own:
    """A likely state has a copy for each buffer, whose mark says that it held the station last."""
    states, marks = machines.states, min(len(ends), _MARKED_STATES)
    by_chance = sorted(range(len(states.up)), key=lambda j: -round(states.chance[j], 9))
    marked = [j for j in by_chance[: _MARKED_STATES // marks] if states.chance[j] > _MARKED_FROM]
    counts = [marks if j in marked else 1 for j in range(len(states.up))]
    origin, shares, flips, rests_as = _marking(tuple(counts), len(ends))
    forgetting = _FORGETTING * machines.station.repair_rate
    rates = (states.rates.take(origin, 1).take(origin, 2) * shares + flips * forgetting) * units.time

    causes = []
    endings = states.rates.sum(axis=2).T.tolist()
    for up, chance, count, (repairs, moves) in zip(states.up, states.chance, counts, endings, strict=True):
        speed, ending = up * machines.station.speed / units.speed, (repairs or moves) * units.time
        causes += [Cause(speed, speed, math.log(ending or 1.0), chance / count + 1e-12)] * count
    return Own(causes, rates, dict(zip(ends, rests_as, strict=True)))


@lru_cache(maxsize=256)
def _marking(counts: tuple[int, ...], ends: int) -> tuple[Indices, Floats, Floats, list[list[int]]]:
    """For states with so many copies each: the state of each copy, how a move divides between the copies of
    its goal, which copies differ only in their mark, and the copy that each turns into at each end."""
    origin = np.repeat(np.arange(len(counts)), counts)
    copies = np.array(counts)[origin]
    mark = np.array([copy for count in counts for copy in range(count)])
    # A move between two marked states keeps the mark, and any other draws it evenly.
    shares = np.where(copies[:, None] == copies, mark[:, None] == mark, 1 / copies)
    flips = (origin[:, None] == origin) & (mark[:, None] != mark)
    first = np.arange(len(mark)) - mark
    return origin, shares, flips.astype(float), [(first + end % copies).tolist() for end in range(ends)]


def _held_states(beyond: dict[End, list[Cause]], top_speed: float, resolution: Resolution) -> Held:
    classes, class_of = classify([cause for each in beyond.values() for cause in each], top_speed, resolution)
    remaining = iter(class_of)
    return Held(classes, {twin: [next(remaining) for _ in causes] for twin, causes in beyond.items()})


def _side(end: End, own: Own, held: dict[End, Held], states: dict[End, int]) -> tuple[Shape, Floats]:
    count, twins = len(own.causes), list(held[end].class_of)
    rates = np.zeros((2, states[end], states[end]))
    rates[:, :count, :count] = own.rates
    speeds = [cause.speed for cause in own.causes + held[end].causes]

    def classes(side: End, of: End) -> list[int]:
        return held[side].class_of.get(of) or [-1] * states[across(of)]

    rivals = (end, *twins) if len(twins) > 1 else ()
    outers = tuple(
        Outer(
            held_as=np.array([count + c if c >= 0 else -1 for c in classes(end, twin)], np.int64),
            rivals=np.array([c for rival in rivals for c in classes(twin, rival)], np.int64),
        )
        for twin in twins
    )
    # A lone twin has classed the states across the near buffer. Several need not agree on that.
    near_class = classes(twins[0] if twins else end, end) if len(twins) <= 1 else range(states[across(end)])
    shape = Shape(
        own=count,
        capacity=np.array(speeds[:count] + [1.0] * (states[end] - count)),
        rates=rates,
        rests_as=np.array(own.rests_as[end] + [-1] * (states[end] - count), np.int64),
        near_class=np.array(near_class, np.int64),
        outers=outers,
    )
    return shape, untaught(
        shape, speeds, max([max(near_class) + 1, *(len(held[twin].causes) for twin in twins)])
    )
