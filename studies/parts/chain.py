"""The exact figures of a small line of single parts whose times are all exponential, from its Markov chain.

It moves parts one event at a time, and shares nothing with the simulator's recursion.
"""

import math
from collections.abc import Iterator
from copy import deepcopy
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.linalg import spsolve

from evaluator.line import Clock, Line

UP = -1
"""The health of a machine that is not under repair for one of its kinds of stop."""


@dataclass
class _Machines:
    """The health of each machine of a station, by what it is doing."""

    idle: list[int]
    working: list[int] = field(default_factory=list)
    blocked: list[int] = field(default_factory=list)
    holding: list[list[int]] = field(default_factory=list)
    """For each blocked machine, the arcs on which it still needs a place."""


@dataclass
class _State:
    stations: list[_Machines]
    contents: list[int]
    loaded: list[int]
    """From each arc, on the idle machines of its target."""


@dataclass(frozen=True)
class _Arc:
    source: int
    target: int
    size: float
    take: int = 1
    returns: bool = False


class Chain:
    def __init__(self, line: Line, clock: Clock = "operating") -> None:
        self._line, self._clock = line, clock
        self._arcs = [_Arc(b.source, b.target, b.size, b.per_assembly) for b in line.buffers]
        for loop in line.loops:
            size = math.inf if loop.return_buffer is None else loop.return_buffer
            self._arcs.append(_Arc(loop.last, loop.first, size, returns=True))

    def solve(self) -> dict[str, Any]:
        """The fields of a performance, by name."""
        line, buffers = self._line, len(self._line.buffers)
        states, chances = self._stationary()
        contents = np.array([state.contents for state in states])
        servers = np.array([station.servers for station in line.stations])
        shares = {
            name: chances
            @ [[getattr(m, doing).count(UP) for m in state.stations] for state in states]
            / servers
            for name, doing in (("working", "working"), ("starved", "idle"), ("blocked", "blocked"))
        }
        return {
            "throughput": float(shares["working"][-1] * line.stations[-1].capacity / line.visits[-1]),
            **{name: share.tolist() for name, share in shares.items()},
            "down": (1 - np.sum(list(shares.values()), 0)).tolist(),
            "mean_content": (chances @ contents[:, :buffers]).tolist(),
            "returning": (chances @ contents[:, buffers:]).tolist(),
            "empty": (chances @ (contents[:, :buffers] == 0)).tolist(),
            "full": (chances @ (contents[:, :buffers] == line.sizes)).tolist(),
        }

    def _stationary(self) -> tuple[list[_State], NDArray[np.float64]]:
        pallets = [0] * len(self._line.buffers) + [int(loop.pallets) for loop in self._line.loops]
        first = _State(
            [_Machines([UP] * s.servers) for s in self._line.stations], pallets, [0] * len(pallets)
        )
        states = [self._settled(first)]
        numbers, moves = {repr(states[0]): 0}, []
        for number, state in enumerate(states):
            for rate, following in self._events(state):
                if (key := repr(self._settled(following))) not in numbers:
                    numbers[key] = len(states)
                    states.append(following)
                moves += [(rate, numbers[key], number), (-rate, number, number)]
        # The chances sum to 1, which is added to the first equation of balance.
        rates, rows, columns = zip(*moves, *((1.0, 0, k) for k in range(len(states))), strict=True)
        return states, spsolve(sparse.csc_matrix((rates, (rows, columns))), np.eye(1, len(states))[0])

    def _events(self, state: _State) -> Iterator[tuple[float, _State]]:
        for i, station in enumerate(self._line.stations):
            for doing in ("idle", "working", "blocked") if self._clock == "time" else ("working",):
                for m, health in enumerate(getattr(state.stations[i], doing)):
                    failures = [(1 / stop.mtbf, kind) for kind, stop in enumerate(station.stops)]
                    for rate, new in failures if health == UP else [(1 / station.stops[health].mttr, UP)]:
                        following = deepcopy(state)
                        getattr(following.stations[i], doing)[m] = new
                        yield rate, following
            busy = state.stations[i].working.count(UP)
            for good, chance in ((True, 1 - station.scrap), (False, station.scrap)):
                if busy and chance:
                    following = deepcopy(state)
                    machines = following.stations[i]
                    machines.working.remove(UP)
                    machines.blocked.append(UP)
                    machines.holding.append(
                        [a for a, arc in enumerate(self._arcs) if arc.source == i and (good or arc.returns)]
                    )
                    yield busy * station.speed * chance, following

    def _settled(self, state: _State) -> _State:
        """Makes every move that takes no time."""
        while any(self._moves(state, i) for i in range(len(state.stations))):
            pass
        for machines in state.stations:
            machines.working.sort()
        return state

    def _moves(self, state: _State, i: int) -> bool:
        machines, arcs = state.stations[i], self._arcs

        def wanted(a: int) -> bool:
            return state.loaded[a] < len(state.stations[arcs[a].target].idle) * arcs[a].take

        for m, held in enumerate(machines.holding):
            if not held:
                del machines.holding[m]
                machines.idle.append(machines.blocked.pop(m))
                return True
            for a in held:
                if state.contents[a] < arcs[a].size or (not state.contents[a] and wanted(a)):
                    held.remove(a)
                    (state.contents if arcs[a].size else state.loaded)[a] += 1
                    return True
        inlets = [a for a, arc in enumerate(arcs) if arc.target == i]
        for a in inlets:
            if state.contents[a] and wanted(a):
                state.contents[a] -= 1
                state.loaded[a] += 1
                return True
        if machines.idle and all(state.loaded[a] >= arcs[a].take for a in inlets):
            for a in inlets:
                state.loaded[a] -= arcs[a].take
            machines.working.append(machines.idle.pop(0))
            return True
        return False
