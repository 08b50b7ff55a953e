"""The states of the sides of the speed-class decomposition."""

import math
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from evaluator.decomposition.buffer import Floats
from evaluator.decomposition.sides.side import Shape, untaught
from evaluator.decomposition.stations.levels import Level, exact_levels, levels_of
from evaluator.decomposition.sweep.chain import ARRIVAL, DEPARTURE, Units, Way
from evaluator.line import Line, Station

# The most classes, and the variance that a merge below that number may lose.
_STOP_CLASSES = (3, 2e-3)
_SLOW_CLASSES = (7, 1.5e-4)
_FINE_SLOW_CLASSES = (12, 2e-6)
_FORGETTING = 1e-3  # per repair time; a memory that never fades makes sweeps swing beside huge buffers
_FADING = 0.5  # a guess at how much of a hold gets through one more buffer
_TAIL, _MOST_LEVELS = 7e-4, 10
_MOST_MARKED, _MARKED_FROM = 3, 0.02  # how many levels remember who held them last, and their least chance


class Cause(NamedTuple):
    """A state of a side, as a cause of holding the next station."""

    speed: float
    slowest: float
    """No member of a class is slower."""
    log_ending: float
    """The logarithm of the rate at which it ends."""
    weight: float
    """A guess at its chance, which ignores the buffers so that they cannot change the classes."""


class Own(NamedTuple):
    """The own states of a station, which its two sides share."""

    causes: list[Cause]
    idle: Floats
    busy: Floats
    rests_as: tuple[list[int], list[int]]
    """For the arrival side and for the departure side."""


def sides_of(line: Line, *, fine: bool = False) -> list[list[tuple[Shape, Floats]]]:
    """Every side, untaught, by way and subsystem. ``fine`` keeps more speeds apart, at a price in time."""
    n, units = len(line.stations), Units.of(line)
    levels = [
        levels_of(s, tail=_TAIL, most=_MOST_LEVELS) if n > 2 else exact_levels(s) for s in line.stations
    ]
    owns = [
        _own_states(station, levels[i], units, inner=0 < i < n - 1) for i, station in enumerate(line.stations)
    ]
    slow_classes = _FINE_SLOW_CLASSES if fine else _SLOW_CLASSES
    forward, backward = _classes_along(owns, slow_classes), _classes_along(owns[::-1], slow_classes)[::-1]
    return [
        [_side(ARRIVAL, owns[i], forward[i], backward[i]) for i in range(n - 1)],
        [_side(DEPARTURE, owns[i], backward[i], forward[i]) for i in range(1, n)],
    ]


def _own_states(station: Station, levels: list[Level], units: Units, *, inner: bool) -> Own:
    """A likely level has two states: last held by demand, and last held by supply."""
    causes: list[Cause] = []
    states = []
    likeliest = sorted(levels, key=lambda level: -round(level.chance, 9))[: _MOST_MARKED if inner else 0]
    for level in levels:
        copies = 2 if level in likeliest and level.chance > _MARKED_FROM else 1
        states.append(range(len(causes), len(causes) + copies))
        speed, ending = level.up * station.speed / units.speed, sum(level.busy) * units.time
        causes += [Cause(speed, speed, math.log(ending or 1.0), level.chance / copies + 1e-12)] * copies
    rates = np.zeros((2, len(causes), len(causes)))
    for j, level in enumerate(levels):
        for step, target in enumerate((j - 1, j + 1)):
            if 0 <= target < len(levels):
                for copy, a in enumerate(states[j]):
                    ends = [states[target][copy]] if len(states[j]) == len(states[target]) else states[target]
                    for b in ends:
                        rates[0, a, b] = level.idle[step] * units.time / len(ends)
                        rates[1, a, b] = level.busy[step] * units.time / len(ends)
        if len(states[j]) == 2:
            a, b = states[j]
            rates[:, a, b] = rates[:, b, a] = _FORGETTING * station.repair_rate * units.time
    by_demand, by_supply = ([copies[end] for copies in states for _ in copies] for end in (0, -1))
    return Own(causes, rates[0], rates[1], (by_demand, by_supply))


Classes = tuple[list[Cause], list[int]]
"""The classes in which a station can be held from one side, and the class of each state beyond it."""


def _classes_along(owns: Sequence[Own], slow_classes: tuple[int, float]) -> list[Classes]:
    found: list[Classes] = [([], [])]
    for before, own in pairwise(owns):
        found.append(_classify(before.causes + found[-1][0], own.causes[-1].speed, slow_classes))
    return found


def _classify(causes: list[Cause], top_speed: float, slow_classes: tuple[int, float]) -> Classes:
    """Stops go by how long they last, and slow-downs by their speed."""
    stops = [x for x, cause in enumerate(causes) if cause.speed == 0]
    slows = [
        x for x, cause in enumerate(causes) if cause.speed > 0 and cause.slowest <= top_speed * (1 + 1e-7)
    ]
    groups = _cluster(causes, stops, lambda cause: cause.log_ending, _STOP_CLASSES)
    groups += _cluster(causes, slows, lambda cause: min(cause.speed / top_speed, 1.0), slow_classes)
    classes, class_of = [], [-1] * len(causes)
    for c, group in enumerate(groups):
        weight = speed = log_ending = 0.0
        for x in group:
            class_of[x] = c
            weight += causes[x].weight
            speed += causes[x].weight * min(causes[x].speed, top_speed)
            log_ending += causes[x].weight * causes[x].log_ending
        slowest = min(causes[x].slowest for x in group)
        classes.append(Cause(speed / weight, slowest, log_ending / weight, weight * _FADING + 1e-12))
    return classes, class_of


def _cluster(
    causes: list[Cause], members: list[int], place: Callable[[Cause], float], limits: tuple[int, float]
) -> list[list[int]]:
    """Ward's method on a line: merges the two neighbours that lose least variance, again and again."""
    groups: list[tuple[float, float, list[int]]] = []
    for at, x in sorted((place(causes[x]), x) for x in members):
        if groups and at - groups[-1][0] < 1e-7:
            groups[-1] = groups[-1][0], groups[-1][1] + causes[x].weight, [*groups[-1][2], x]
        else:
            groups.append((at, causes[x].weight, [x]))
    most, allowed = limits
    while len(groups) > 1:
        losses = [(b - a) ** 2 * v * w / (v + w) for (a, v, _), (b, w, _) in pairwise(groups)]
        # The first of near equals, so that rounding, and hence the units, cannot decide.
        least = min(losses) * (1 + 1e-6)
        if len(groups) <= most and least > allowed:
            break
        j = next(j for j, loss in enumerate(losses) if loss <= least)
        (a, v, first), (b, w, second) = groups[j : j + 2]
        groups[j : j + 2] = [((a * v + b * w) / (v + w), v + w, first + second)]
    return [group for _, _, group in groups]


def _side(way: Way, own: Own, outer: Classes, near: Classes) -> tuple[Shape, Floats]:
    count, held = len(own.causes), len(outer[0])
    rates = np.zeros((2, count + held, count + held))
    rates[0, :count, :count], rates[1, :count, :count] = own.idle, own.busy
    speeds = [cause.speed for cause in own.causes + outer[0]]
    shape = Shape(
        own=count,
        capacity=np.array(speeds[:count] + [1.0] * held),
        idle=rates[0],
        busy=rates[1],
        rests_as=np.array(own.rests_as[way] + [-1] * held, np.int64),
        near_class=np.array(near[1], np.int64),
        outer_class=np.array([count + c if c >= 0 else -1 for c in outer[1]], np.int64),
    )
    return shape, untaught(shape, speeds, len(near[0]))
