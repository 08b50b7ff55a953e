"""From batch totals to estimates and intervals, in memory that does not grow with the run.

Every figure is regressed on the control variates. A block's replications are corrected with
coefficients fitted on other blocks only, so the fit adds no bias, and the spread between the
independent replications gives the interval.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from evaluator.simulation.engine import Batches, Engine, Floats
from evaluator.simulation.lanes import LANES

FOLDS = 4
_FEW_ROWS_PER_CONTROL, _ROWS_PER_CONTROL = 6, 80


@dataclass(frozen=True)
class Digest:
    """What some batches of one block add to the tally."""

    figures: Floats
    controls: Floats
    stock_changes: Floats
    products: Floats | None
    """Of the controls and 1, with the controls, the figures and 1."""


class Tally:
    """The sums of a run, by replication, and the products that the regression needs, by fold."""

    def __init__(self, engine: Engine[Any], buffers: int, blocks: int, length: float) -> None:
        self._length = length
        self._jumps = engine.control_jumps
        controls, figures = len(self._jumps), engine.figure_count
        self.batches = 0
        """Of each replication."""
        self._figures = np.zeros((blocks, figures, LANES))
        self._control_sums = np.zeros((blocks, controls, LANES))
        self.stock_changes = np.zeros((buffers, blocks, LANES))
        self._products = np.zeros((FOLDS, controls + 1, controls + figures + 1))

    @property
    def batches_to_fit(self) -> int:
        """How many more the regression wants. After that only sums are needed, which are far cheaper."""
        rows = _ROWS_PER_CONTROL * len(self._jumps) / (len(self._figures) * LANES)
        return math.ceil(rows) - self.batches

    @property
    def is_short_of_rows(self) -> bool:
        """Whether the noise of the fit is still a large part of the interval."""
        return self.batches * len(self._figures) * LANES < _FEW_ROWS_PER_CONTROL * len(self._jumps)

    def digest(self, batches: Batches) -> Digest:
        """Safe to call from several threads."""
        products = None
        if self.batches_to_fit > 0:
            count, width = len(batches.figures), len(self._jumps)
            columns = np.ones((self._products.shape[2], count, LANES))
            columns[:width], columns[width:-1] = (
                batches.controls.swapaxes(0, 1),
                batches.figures.swapaxes(0, 1),
            )
            flat = columns.reshape(len(columns), -1)
            products = np.concatenate([flat[:width], flat[-1:]]) @ flat.T
        return Digest(batches.figures.sum(0), batches.controls.sum(0), batches.stock_changes.sum(0), products)

    def add(self, digests: list[Digest], batches: int) -> None:
        """One digest for each block."""
        for block, digest in enumerate(digests):
            self._figures[block] += digest.figures
            self._control_sums[block] += digest.controls
            self.stock_changes[:, block] += digest.stock_changes
            if digest.products is not None:
                self._products[block % FOLDS] += digest.products
        self.batches += batches

    @property
    def duration(self) -> float:
        """Of each replication."""
        return self.batches * self._length

    def estimates(self, *, controlled: bool) -> Floats:
        """Time averages, by figure and replication."""
        figures = self._figures.copy()
        if controlled and len(self._jumps):
            by_fold = self._control_sums.reshape(-1, FOLDS, *self._control_sums.shape[1:])
            figures -= (self._fits().swapaxes(1, 2) @ by_fold).reshape(figures.shape)
        return figures.swapaxes(0, 1).reshape(figures.shape[1], -1) / self.duration

    def _fits(self) -> Floats:
        """For each fold, a ridge regression on the other folds. The controls are not centred: one whose rare
        jump has yet to happen is nearly constant, and centring would blow its wobble up into a correction."""
        products, width = np.tensordot(1 - np.eye(FOLDS), self._products, 1), len(self._jumps)
        rows, gram = products[0, -1, -1], products[:, :-1, :width]
        cross = products[:, :-1, width:-1] - products[:, :-1, -1:] * products[:, -1:, width:-1] / rows
        squares = np.einsum("fii->fi", gram)  # a view, through which the ridge is added
        # The second term is a twentieth of an imagined event, for stations that have seen hardly any.
        squares += squares * (0.03 * width / rows + 1e-9) + 0.05 * self._jumps**2 + 1e-200
        scale = squares[:, :, None] ** -0.5
        fitted: Floats = scale * np.linalg.solve(scale * gram * scale.swapaxes(1, 2), scale * cross)
        return fitted
