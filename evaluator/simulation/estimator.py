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
_ROWS_PER_CONTROL = 80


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

    def digest(self, batches: Batches) -> Digest:
        """Safe to call from several threads."""
        products = None
        if self.batches_to_fit > 0:
            rows = len(batches.figures) * LANES
            columns = np.concatenate([batches.controls, batches.figures], axis=1).swapaxes(0, 1)
            columns = np.concatenate([columns.reshape(-1, rows), np.ones((1, rows))])
            products = columns[[*range(len(self._jumps)), -1]] @ columns.T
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
            for fold in range(FOLDS):
                figures[fold::FOLDS] -= self._fit_without(fold).T @ self._control_sums[fold::FOLDS]
        return figures.swapaxes(0, 1).reshape(figures.shape[1], -1) / self.duration

    def _fit_without(self, fold: int) -> Floats:
        """Ridge regression. The controls are not centred: one whose rare jump has yet to happen is
        nearly constant, and centring would blow its small wobble up into a large correction."""
        products, width = self._products[np.arange(FOLDS) != fold].sum(0), len(self._jumps)
        rows, gram = products[-1, -1], products[:-1, :width]
        cross = products[:-1, width:-1] - np.outer(products[:-1, -1], products[-1, width:-1] / rows)
        # The second term is a twentieth of an imagined event, for stations that have seen hardly any.
        ridge = gram.diagonal() * (0.03 * width / rows + 1e-9) + 0.05 * self._jumps**2 + 1e-200
        scale = (gram.diagonal() + ridge)[:, None] ** -0.5
        fitted: Floats = scale * np.linalg.solve(scale * (gram + np.diag(ridge)) * scale.T, scale * cross)
        return fitted
