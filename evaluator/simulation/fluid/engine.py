"""The fluid as the shared run sees it: from the kernel's totals to figures, and on to a performance."""

from collections.abc import Sequence

import numpy as np

from evaluator.identity import plant_of
from evaluator.line import Clock, Line
from evaluator.performance import Performance
from evaluator.simulation.engine import THROUGHPUT, WIP, Batches, Floats
from evaluator.simulation.fluid import layout as at
from evaluator.simulation.fluid.block import Block
from evaluator.simulation.lanes import LANES
from evaluator.simulation.mixing import mixing_time

_FEW_CONTROLS_FROM = 100  # stations; the cost of the fit grows with the cube of their number
# The figures that are estimated for each station and the buffer after it.
FILL, DOWN, STARVED, BLOCKED, EMPTY, FULL = range(6)


class FluidEngine:
    def __init__(self, line: Line, clock: Clock, *, slopes: bool) -> None:
        self._line, self._clock, self._slopes = line, clock, slopes
        n = len(line.stations)
        self._sizes = np.array([*line.sizes, 0.0])[:, None]
        self._servers = np.array([station.servers for station in line.stations])[:, None]
        self._speeds = np.array([station.speed for station in line.stations])[:, None]
        self._controls = _useful_controls(line)
        self.control_jumps = (self._controls // n + at.TOTALS != at.FILL_CHANGE).astype(float)
        self.figure_count = 2 + 6 * n
        self.mixing_time = mixing_time(line)
        self.steps_per_time = sum(
            s.servers * s.failure_rate * (1 + 2 * s.availability) for s in line.stations
        )

    @staticmethod
    def refusal(line: Line, clock: Clock) -> str | None:
        return "it knows only the paper's model" if plant_of(line) else None

    @staticmethod
    def simplification(line: Line) -> str | None:
        return None

    def block(self, generators: Sequence[np.random.Generator]) -> Block:
        return Block(self._line, self._clock, generators, self._read, slopes=self._slopes)

    def _read(self, totals: Floats, length: float) -> Batches:
        def total(field: int) -> Floats:
            return totals[:, field - at.TOTALS]

        stock_changes = total(at.FILL_CHANGE) * self._sizes
        flow = total(at.OUTPUT)[:, -1:] + np.cumsum(stock_changes[:, ::-1], axis=1)[:, ::-1]
        capacity = self._servers * self._speeds
        blocked = total(at.UP_TIME) * self._speeds - flow - total(at.STARVED)
        figures = [
            flow.mean(1, keepdims=True),
            (total(at.CONTENT) * self._sizes).sum(1, keepdims=True),
            total(at.CONTENT),
            length - total(at.UP_TIME) / self._servers,
            total(at.STARVED) / capacity,
            blocked / capacity,
            total(at.EMPTY),
            total(at.FULL),
        ]
        controls = totals.reshape(len(totals), -1, LANES)[:, self._controls]
        return Batches(
            total(at.OUTPUT)[:, -1], np.concatenate(figures, axis=1), controls, stock_changes[:, :-1]
        )

    def begin_measuring(self, blocks: Sequence[Block], means: Floats) -> None:
        for block in blocks:
            block.aim_controls(_by_station(means)[FILL, :-1])
            block.restart_measuring()

    def move_ahead(self, blocks: Sequence[Block], drifting: Floats, means: Floats) -> None:
        """A huge buffer may take longer to cross than any run lasts, so it is put where it is heading:
        to the middle first, in case it was only diffusing away from an end."""
        raw = _by_station(means)
        for i in np.flatnonzero(drifting):
            end = float(drifting[i] > 0)
            if raw[FULL if end else EMPTY, i] == 0:
                for block in blocks:
                    block.fills[i] = 0.5 if abs(raw[FILL, i] - end) > 0.75 else end

    def performance(self, blocks: Sequence[Block], means: Floats, duration: float) -> Performance:
        throughput = float(means[THROUGHPUT])
        shares = np.clip(_by_station(means), 0.0, 1.0)
        shares[shares < 1e-12] = 0.0  # rounding error of sums that cancel
        working = throughput / (self._servers * self._speeds)[:, 0]
        lost = shares[[STARVED, BLOCKED, DOWN]]
        lost[2, lost.sum(0) == 0] = 1.0
        starved, blocked, down = lost * (1 - working) / lost.sum(0)
        output_gains = np.mean([block.output_gains for block in blocks], 0) / (LANES * duration)
        content_gains = np.mean([block.content_gains / block.readings for block in blocks], 0)
        return Performance(
            throughput=throughput,
            converged=True,
            effort=0,
            working=_plain(working),
            starved=_plain(starved),
            blocked=_plain(blocked),
            down=_plain(down),
            mean_content=_plain((shares[FILL] * self._sizes[:, 0])[:-1]),
            empty=_plain(shares[EMPTY, :-1]),
            full=_plain(shares[FULL, :-1]),
            throughput_slopes=_plain(output_gains) if self._slopes else (),
            wip_slopes=_plain(content_gains) if self._slopes else (),
        )


def _by_station(means: Floats) -> Floats:
    return means[WIP + 1 :].reshape(6, -1)


def _plain(values: Floats) -> tuple[float, ...]:
    return tuple(values.tolist())


def _useful_controls(line: Line) -> np.ndarray[tuple[int], np.dtype[np.intp]]:
    """Positions in a batch's totals, without the controls that are always zero on this line."""
    fails = np.array([station.failure_rate > 0 for station in line.stations])
    stores = np.array([*line.sizes, 0.0]) > 0
    wanted = np.zeros((at.FIELDS, len(fails)), bool)
    wanted[[at.SURPRISE, at.BY_SOFT]] = fails
    wanted[at.POTENTIAL_CHANGE, :2] = stores.any()
    if len(fails) < _FEW_CONTROLS_FROM:
        wanted[[at.UP_CHANGE, at.BY_SHARP]] = fails
        wanted[at.FILL_CHANGE] = stores
        wanted[at.BY_DOWN] = fails & np.array([station.servers > 1 for station in line.stations])
        wanted[at.BY_FILL_AFTER] = fails & stores
        wanted[at.BY_FILL_BEFORE] = fails & np.roll(stores, 1)
    return np.flatnonzero(wanted[at.TOTALS :])
