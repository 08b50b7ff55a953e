"""One block of replications: the arrays that the kernel works on."""

from collections.abc import Callable, Sequence

import numpy as np

from evaluator.line import CLOCKS, Clock, Line
from evaluator.simulation.engine import Batches, Floats
from evaluator.simulation.fluid import layout as at
from evaluator.simulation.fluid.kernel import advance
from evaluator.simulation.lanes import LANES
from evaluator.simulation.mixing import likely_fills


class Block:
    """``LANES`` independent replications, each station of which draws on its own generator."""

    def __init__(
        self,
        line: Line,
        clock: Clock,
        generators: Sequence[np.random.Generator],
        read: Callable[[Floats, float], Batches],
        *,
        slopes: bool,
    ) -> None:
        n = len(line.stations)
        self._clock = CLOCKS.index(clock)
        self._line = _constants(line)
        self._state = _aligned_zeros(n + 1, at.FIELDS, LANES)
        self._read = read
        self._gains = np.zeros((LANES * slopes, n, n))
        self._holds = np.zeros((2, n), np.int64)
        self.restart_measuring()
        self.events = 0

        state, constants = self._state[:n], self._line[:, :, None]
        counters = np.array([rng.integers(2**64, size=LANES, dtype=np.uint64) for rng in generators])
        waits = np.array([rng.standard_exponential(LANES) for rng in generators])
        quantiles = np.array([rng.random(LANES) for rng in generators])
        with np.errstate(divide="ignore"):
            first_chance = waits / (constants[:, at.SERVERS] * constants[:, at.FAILURE_RATE])
        state[:, at.COUNTER] = counters.view(np.float64)
        state[:, at.NEXT_EVENT] = state[:, at.NEXT_CHANCE] = first_chance
        state[:, at.UP] = constants[:, at.SERVERS]
        state[:, at.UNTIL] = np.inf
        self.fills[:] = likely_fills(line, quantiles[:-1])

    @property
    def fills(self) -> Floats:
        """A view, by buffer and lane."""
        return self._state[:-2, at.FILL]

    def aim_controls(self, mean_fills: Floats) -> None:
        """Centres and scales the softmax of controls.py on the buffers' usual contents."""
        sizes = self._line[:-1, at.SIZE]
        if sizes.any():
            sizes = np.minimum(sizes, 6 * np.median(sizes[sizes > 0]))
            self._line[:-1, at.PULL] = sizes / sizes.mean()
            self._line[:-1, at.BALANCE] = 1 - mean_fills

    def restart_measuring(self) -> None:
        self._gains_at_start = self._gains[:, -1, :-1].sum(0)
        self.readings = 0
        self.content_gains = np.zeros(len(self._line) - 1)

    @property
    def output_gains(self) -> Floats:
        """The derivative by each buffer's size of the output measured, summed over the lanes."""
        gains: Floats = self._gains[:, -1, :-1].sum(0) - self._gains_at_start
        return gains

    def run(self, batches: int, length: float, *, merged: bool = False) -> Batches:
        if not merged:
            return self._read(self._totals(batches, length), length)
        # Lanes wait for each other at the end of a batch, but the slopes of content are read there.
        pieces = batches if self._gains.size else 1
        return self._read(
            self._totals(pieces, length * batches / pieces).sum(0, keepdims=True), length * batches
        )

    def _totals(self, batches: int, length: float) -> Floats:
        """The totals of each batch, by batch, field of the layout from ``TOTALS`` on, station and lane."""
        n = len(self._line)
        totals = np.empty((batches, (at.FIELDS - at.TOTALS) * n, LANES))
        self.events += advance(
            self._line, self._clock, self._state, length, totals, self._gains, self._holds, self.content_gains
        )
        self.readings += batches * LANES
        return totals.reshape(batches, -1, n, LANES)


def _constants(line: Line) -> Floats:
    constants = np.zeros((len(line.stations), at.COLUMNS))
    # Any size will do after the last station: nothing flows in, so it never fills.
    for row, station, size in zip(constants, line.stations, (*line.sizes, 1.0), strict=True):
        row[at.SERVERS], row[at.SPEED], row[at.PER_SPEED] = station.servers, station.speed, 1 / station.speed
        row[at.FAILURE_RATE], row[at.REPAIR_RATE] = station.failure_rate, station.repair_rate
        if size > 1e-100:  # the reciprocal of anything smaller could overflow
            row[at.SIZE], row[at.PER_SIZE] = size, 1 / size
    return constants


def _aligned_zeros(*shape: int) -> Floats:
    """Vectors that straddle cache lines load and store at half speed."""
    size = int(np.prod(shape))
    room = np.zeros(size + 8)
    start = -room.ctypes.data % 64 // 8
    return room[start : start + size].reshape(shape)
