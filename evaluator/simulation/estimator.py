"""From batch totals to estimates and intervals, in memory that does not grow with the run.

Every figure is regressed on the control variates. A block's replications are corrected with
coefficients fitted on other blocks only, so the fit adds no bias, and the spread between the
independent replications gives the interval.
"""

import math
from dataclasses import dataclass

import numpy as np

from evaluator.line import Line
from evaluator.simulation import layout as at
from evaluator.simulation.lanes import LANES
from evaluator.simulation.layout import Floats

FOLDS = 4
_ROWS_PER_CONTROL = 80
_FEW_CONTROLS_FROM = 100  # stations; the cost of the fit grows with the cube of their number
# The figures that are estimated for each station and the buffer after it.
FLOW, FILL, DOWN, STARVED, BLOCKED, EMPTY, FULL = range(7)


def half_width(samples: Floats) -> float:
    """Of the 95% interval for the mean of independent samples, 30 or more.

    It is a tenth wider than Student's, because a run stops when its samples happen to agree.
    """
    z, freedom = 1.959964, len(samples) - 1
    student = z + (z**3 + z) / (4 * freedom) + (5 * z**5 + 16 * z**3 + 3 * z) / (96 * freedom**2)
    return float(1.1 * student * samples.std(ddof=1) / math.sqrt(len(samples)))


@dataclass(frozen=True)
class Digest:
    """What some batches of one block add to the tally."""

    figures: Floats
    controls: Floats
    fill_changes: Floats
    products: Floats | None
    """Of the controls and 1, with the controls, the figures and 1."""


class Tally:
    """The sums of a run, by replication, and the products that the regression needs, by fold."""

    def __init__(self, line: Line, blocks: int, length: float) -> None:
        n = len(line.stations)
        self._length = length
        self._sizes = np.array([*line.sizes, 0.0])[:, None]
        self._servers = np.array([station.servers for station in line.stations])[:, None]
        self._speeds = np.array([station.speed for station in line.stations])[:, None]
        self._controls = useful_controls(line)
        self._counts_events = self._controls // n + at.TOTALS != at.FILL_CHANGE
        self.batches = 0
        """Of each replication."""
        self._figures = np.zeros((blocks, 7 * n, LANES))
        self._control_sums = np.zeros((blocks, len(self._controls), LANES))
        self.fill_changes = np.zeros((n, blocks, LANES))
        self._products = np.zeros((FOLDS, len(self._controls) + 1, len(self._controls) + 7 * n + 1))

    @property
    def batches_to_fit(self) -> int:
        """How many more the regression wants. After that only sums are needed, which are far cheaper."""
        rows = _ROWS_PER_CONTROL * len(self._controls) / (len(self._figures) * LANES)
        return math.ceil(rows) - self.batches

    def digest(self, totals: Floats, batches: int) -> Digest:
        """Safe to call from several threads. ``totals`` is from ``Block.run``, and covers ``batches``."""

        def total(field: int) -> Floats:
            return totals[:, field - at.TOTALS]

        gathered = np.cumsum((total(at.FILL_CHANGE) * self._sizes)[:, ::-1], axis=1)[:, ::-1]
        flow = total(at.OUTPUT)[:, -1:] + gathered
        capacity = self._servers * self._speeds
        blocked = total(at.UP_TIME) * self._speeds - flow - total(at.STARVED)
        figures = np.concatenate(
            [
                flow,
                total(at.CONTENT),
                self._length * batches / len(totals) - total(at.UP_TIME) / self._servers,
                total(at.STARVED) / capacity,
                blocked / capacity,
                total(at.EMPTY),
                total(at.FULL),
            ],
            axis=1,
        )
        controls = totals.reshape(len(totals), -1, LANES)[:, self._controls]
        products = None
        if self.batches_to_fit > 0:
            columns = np.concatenate([controls, figures], axis=1).swapaxes(0, 1).reshape(-1, batches * LANES)
            columns = np.concatenate([columns, np.ones((1, batches * LANES))])
            products = columns[[*range(len(self._controls)), -1]] @ columns.T
        return Digest(figures.sum(0), controls.sum(0), total(at.FILL_CHANGE).sum(0), products)

    def add(self, digests: list[Digest], batches: int) -> None:
        """One digest for each block."""
        for block, digest in enumerate(digests):
            self._figures[block] += digest.figures
            self._control_sums[block] += digest.controls
            self.fill_changes[:, block] += digest.fill_changes
            if digest.products is not None:
                self._products[block % FOLDS] += digest.products
        self.batches += batches

    @property
    def duration(self) -> float:
        """Of each replication."""
        return self.batches * self._length

    def estimates(self, *, controlled: bool) -> Floats:
        """Time averages, by figure, station and replication."""
        figures = self._figures.copy()
        if controlled and len(self._controls):
            for fold in range(FOLDS):
                figures[fold::FOLDS] -= self._fit_without(fold).T @ self._control_sums[fold::FOLDS]
        return figures.swapaxes(0, 1).reshape(7, len(self._sizes), -1) / self.duration

    def _fit_without(self, fold: int) -> Floats:
        """Ridge regression. The controls are not centred: one whose rare jump has yet to happen is
        nearly constant, and centring would blow its small wobble up into a large correction."""
        products, width = self._products[np.arange(FOLDS) != fold].sum(0), len(self._controls)
        rows, gram = products[-1, -1], products[:-1, :width]
        cross = products[:-1, width:-1] - np.outer(products[:-1, -1], products[-1, width:-1] / rows)
        # The second term is a twentieth of an imagined event, for stations that have seen hardly any.
        ridge = gram.diagonal() * (0.03 * width / rows + 1e-9) + np.where(self._counts_events, 0.05, 1e-200)
        scale = (gram.diagonal() + ridge)[:, None] ** -0.5
        fitted: Floats = scale * np.linalg.solve(scale * (gram + np.diag(ridge)) * scale.T, scale * cross)
        return fitted


def useful_controls(line: Line) -> np.ndarray[tuple[int], np.dtype[np.intp]]:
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
