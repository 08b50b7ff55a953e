"""Stops that come like clockwork, such as a changeover each shift, can fall into step with each other.

Where machines age with the calendar or with their output, two such stops keep the phase that they start
with, for ever. The long-run figures are then averages over all phases, which takes many short replications.
Where machines age while they merely move, phases creep, and may lock only after thousands of stops. That
takes a long warm-up.
"""

from typing import NamedTuple

import numpy as np

from evaluator.line import Clock, Line, Station, Stop
from evaluator.simulation.engine import Floats
from evaluator.simulation.mixing import STEADY_CV, is_steady

_MOST_RHYTHMS = 100  # those with the most downtime are compared in pairs
_LONGEST_PATTERN = 12  # of the rarer stop; longer patterns meet too seldom to matter
# Periods that differ by more than this share run through all their phases within any run.
_TOLERANCE, _CREEPING_TOLERANCE = 0.01, 0.05
_SAME_CAPACITY = 1.005
_CYCLES_TO_SETTLE = (10, 5000)  # phases that creep more slowly than this are averaged over instead


class Rhythm(NamedTuple):
    stake: float
    """The most that throughput can depend on a phase, as a share of it."""
    cycle: float
    """The longer of the two periods, in calendar time."""
    creeps: bool
    cycles_to_settle: float = 0.0
    """Until creeping phases have locked, or random stops have shaken them through."""


def rhythm_of(line: Line, clock: Clock) -> Rhythm:
    """Of the pair of stops whose phase matters most."""
    capacities = [station.capacity / count for station, count in zip(line.stations, line.visits, strict=True)]
    steady = [(i, stop) for i, s in enumerate(line.stations) for stop in s.stops if is_steady(stop)]
    steady = sorted(steady, key=lambda each: -each[1].downtime)[:_MOST_RHYTHMS]
    if not steady:
        return Rhythm(0.0, 0.0, creeps=False)
    ages, repairs = np.array([(stop.mtbf, stop.mttr) for _, stop in steady]).T
    cycles = ages * [
        1 / line.stations[i].availability if clock == "time" else capacities[i] / line.ceiling
        for i, _ in steady
    ]
    twins = np.array([_keeps_step_with_itself(line.stations[i], stop) for i, stop in steady])
    rigid = max(capacities) < _SAME_CAPACITY * min(capacities) and all(s.servers == 1 for s in line.stations)
    creeps = clock == "operating" and not rigid

    stakes = _stakes(cycles, repairs, _CREEPING_TOLERANCE if creeps else _TOLERANCE)
    if creeps:  # a fast station that is held back ages as much as a slow one
        stakes = np.maximum(stakes, _stakes(ages, repairs, _CREEPING_TOLERANCE))
    stakes[np.diag_indices(len(steady))] *= twins
    first, second = np.unravel_index(stakes.argmax(), stakes.shape)
    cycle = float(max(cycles[first], cycles[second]))
    return Rhythm(float(stakes.max()), cycle, creeps, _cycles_to_settle(line, cycle) * creeps)


def _cycles_to_settle(line: Line, cycle: float) -> float:
    """A random stop shifts a phase by its length, or by the time that the buffers last if that is less.
    The phase then wanders round its cycle like a Brownian motion."""
    lasting = (
        float(np.median(np.divide(line.sizes, line.passages))) / line.ceiling if line.buffers else np.inf
    )
    shifts = (
        min(stop.mttr, lasting) ** 2
        / stop.mtbf
        * min(stop.mtbf_cv**2 + stop.mttr_cv**2 * (stop.mttr < lasting), 1)
        for station in line.stations
        for stop in station.stops
    )
    variance_per_time = 2 * sum(shifts) / len(line.stations)
    return float(np.clip(cycle / (2 * np.pi**2 * variance_per_time + 1e-100), *_CYCLES_TO_SETTLE))


def _stakes(periods: Floats, repairs: Floats, tolerance: float) -> Floats:
    """By pair: the shorter repair, which an overlap saves, over the time after which the pattern repeats."""
    longer, shorter = np.maximum.outer(periods, periods), np.minimum.outer(periods, periods)
    patterns = longer * np.arange(1, _LONGEST_PATTERN + 1)[:, None, None]
    repeats = np.abs(patterns / shorter - np.round(patterns / shorter)) < tolerance
    stakes: Floats = (repeats * np.minimum.outer(repairs, repairs) / patterns).max(0)
    return stakes


def _keeps_step_with_itself(station: Station, stop: Stop) -> bool:
    """On machines side by side, unless their random downtime shakes them apart."""
    shaking = sum(k.mttr * k.downtime * (k.mtbf_cv**2 + k.mttr_cv**2) for k in station.stops)
    return station.servers > 1 and shaking / stop.mtbf < STEADY_CV**2
