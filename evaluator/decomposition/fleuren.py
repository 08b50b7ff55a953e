"""The decomposition of Fleuren, Bierbooms and Adan (2014), Stochastic Models 30(4), sections 3 to 5.

| Paper | Here |
| --- | --- |
| u(j) | the own states |
| st(j), bl(j) | the held states, one for each own state that has a machine up |
| theta, psi | ``MOVES`` from own to held, and back |
| v(j) | ``SPEED`` of the own states |
"""

from dataclasses import dataclass, replace
from functools import partial
from typing import ClassVar

import numpy as np

from evaluator.blas import single_threaded_blas
from evaluator.decomposition.buffer import Floats
from evaluator.decomposition.reading import read_performance
from evaluator.decomposition.scope import left_out
from evaluator.decomposition.sides.side import CHANCE, FACTS, MOVES, SPEED, Shape, untaught
from evaluator.decomposition.slopes import with_slopes
from evaluator.decomposition.stations.levels import Level, exact_levels, levels_of
from evaluator.decomposition.subsystem import View
from evaluator.decomposition.sweep.chain import ARRIVAL, DEPARTURE, Chain, Units, Way
from evaluator.line import Clock, Line, Station
from evaluator.oracle import Flow, Method, Watch
from evaluator.performance import Performance

_TOLERANCE = 1e-5
_MOST_SWEEPS = 300
_MOST_LEVELS = 12
_RUNAWAY = 0.9
_TINY = 1e-200


@dataclass(frozen=True, kw_only=True)
class Fleuren:
    """The method as published, which averages every slow-down of a station into one speed."""

    method: ClassVar[Method] = "fleuren"
    version: ClassVar[int] = 1
    flow: ClassVar[Flow] = "fluid"

    clock: Clock = "operating"
    slopes: bool = False

    def refusal(self, line: Line) -> str | None:
        return None if line.is_series and set(line.visits) == {1} else "it knows only a plain row of stations"

    def reservation(self, line: Line) -> str | None:
        return "the paper's decomposition is several percent off"

    def simplification(self, line: Line) -> str | None:
        return left_out(line, self.method, means_alone=True)

    def evaluate(self, line: Line, *, threads: int = 1, watch: Watch | None = None) -> Performance:
        chain = Chain(line, self.clock, _sides(line), _average, watch)
        with single_threaded_blas():
            _settle(chain, conserve=False)
            unscaled = read_performance(line, self.clock, chain, settled=False)
            least = min(chain.throughputs, default=0.0)
            settled = _settle(chain, conserve=True)
            performance = read_performance(line, self.clock, chain, settled=settled)
            # Scaling a side that is seldom free overshoots, and can drag all throughputs down together.
            if performance.throughput < _RUNAWAY * least * line.ceiling:
                performance = replace(unscaled, effort=chain.solves)
            return with_slopes(performance, chain) if self.slopes else performance


def _settle(chain: Chain, *, conserve: bool) -> bool:
    """Sweeps until no subsystem's throughput changes."""
    before = np.zeros(len(chain))
    for _ in range(_MOST_SWEEPS if len(chain) else 0):
        for way in (ARRIVAL, DEPARTURE):
            goal = float(np.mean(chain.throughputs)) if conserve else 0.0
            chain.sweep(way, adjust=partial(_scale_speeds, chain, way, goal) if conserve else None)
        after = np.array(chain.throughputs)
        if np.all(abs(after - before) < _TOLERANCE * after):
            return True
        before = after
    return not len(chain)


def _scale_speeds(chain: Chain, way: Way, goal: float, i: int, learnt: Floats) -> None:
    """Section 5.4: the factor on a side's speeds that would give its subsystem the mean throughput."""
    solution = chain.solved[i]
    view, far = (
        (solution.arrival, solution.departure) if way == ARRIVAL else (solution.departure, solution.arrival)
    )
    speed = learnt[FACTS, SPEED, : len(view.speed)]
    wanted, made = goal - view.held.sum(axis=1) @ far.speed, view.free.sum(axis=0) @ speed
    # A side that is nearly always held has no say in its throughput, and the factor would be 0 / 0.
    if made > 1e-6 * goal:
        speed *= min(max(wanted / made, 0.5), 2.0)


def _average(shape: Shape, known: Floats, twin: View, far: View) -> Floats:
    """Section 5.3: the rates of stopping and restarting, and the mean speed, by machines up."""
    moving = np.flatnonzero(shape.capacity[: shape.own])
    stopped = shape.own + np.arange(len(moving))
    halted = far.speed == 0
    held, nominal = twin.held[:, moving], shape.capacity[moving]
    halts, slows = held * halted[:, None], held * ~halted[:, None]
    working = twin.free[:, moving].sum(axis=0) + slows.sum(axis=0) + _TINY
    stops = halted @ twin.arrivals[:, moving] + (far.moves @ halted) @ slows
    traces = halts + _TINY * halted[:, None]

    learnt = np.zeros_like(known)
    learnt[MOVES, moving, stopped] = stops / (working + 1e-6 * stops)
    learnt[MOVES, stopped, moving] = (far.moves @ ~halted) @ traces / (traces.sum(axis=0) + _TINY**1.5)
    learnt[FACTS, SPEED, moving] = nominal + (slows * (far.speed[:, None] - nominal)).sum(axis=0) / working
    learnt[FACTS, CHANCE, moving] = working
    # Repairs lead from one stopped state to the next, so all are kept or none.
    learnt[FACTS, CHANCE, stopped] = halts.sum(axis=0) + (1e-9 if halts.sum() > 1e-10 else 0.0)
    return learnt


def _sides(line: Line) -> list[list[tuple[Shape, Floats]]]:
    n, units = len(line.stations), Units.of(line)
    levels = [
        levels_of(station, tail=0.0 if station.servers < _MOST_LEVELS else 1e-6, most=_MOST_LEVELS)
        if n > 2
        else exact_levels(station)
        for station in line.stations
    ]
    sides = [_side(station, own, units) for station, own in zip(line.stations, levels, strict=True)]

    def facing(i: int, across: int) -> tuple[Shape, Floats]:
        shape, learnt = sides[i]
        return shape._replace(near_class=np.full(len(sides[across][0].capacity), -1, np.int64)), learnt

    return [[facing(i, i + 1) for i in range(n - 1)], [facing(i + 1, i) for i in range(n - 1)]]


def _side(station: Station, levels: list[Level], units: Units) -> tuple[Shape, Floats]:
    own = len(levels)
    moving = [j for j, level in enumerate(levels) if level.up]
    level_of = [*range(own), *moving]
    stopped_state = {j: own + place for place, j in enumerate(moving)}
    rates = np.zeros((2, len(level_of), len(level_of)))
    for a, j in enumerate(level_of):
        for step, target in enumerate((j - 1, j + 1)):
            if 0 <= target < own:
                b = target if a < own else stopped_state.get(target, target)
                rates[:, a, b] = levels[j].idle[step] * units.time, levels[j].busy[step] * units.time
    capacity = [levels[j].up * station.speed / units.speed for j in level_of]
    nothing = np.empty(0, np.int64)
    rests_as = np.arange(len(level_of), dtype=np.int64)
    shape = Shape(own, np.array(capacity), rates[0], rates[1], rests_as, nothing, nothing)
    return shape, untaught(shape, capacity[:own] + [0.0] * len(moving))
