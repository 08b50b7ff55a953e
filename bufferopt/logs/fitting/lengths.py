"""Distributions for the lengths of stops.

A buffer absorbs the first minutes of a stop, and the line loses the rest. So a fit is judged by the share of
the downtime that lies beyond each length, E[(X - x)+] / E[X], and not by its likelihood, which the many short
stops would rule. Each fit has the mean and the spread of its stops, which keeps the total downtime exact.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from scipy import stats

from evaluator.line import MAX_CV

Lengths = NDArray[np.float64]

_CLOSE = 0.008  # of the downtime. A smaller misfit moves a line's throughput by less than 0.1%
_CHANCE = 0.5  # over the root of the number of stops: the misfit that chance leaves one time in twenty
_CLEARLY = 0.8  # a less plain fit must cut the misfit to this share
_MOST_PIECES = 3
_FEWEST_IN_PIECE = 5
_FEWEST_FOR_SPREAD = 3
_POINTS, _CUTS = 40, 24


@dataclass(frozen=True)
class Law:
    mean: float
    cv: float
    distribution: str = "gamma"

    def share_longer(self, lengths: Lengths, *, of_downtime: bool = False) -> Lengths:
        """The share of stops that outlast each of these lengths, or their share of the downtime."""
        x, variance = lengths / self.mean, self.cv**2
        if not variance:
            return np.asarray(x < 1, float)
        if self.distribution == "gamma":
            return np.asarray(stats.gamma.sf(x, 1 / variance + of_downtime, scale=variance))
        sigma = np.sqrt(np.log1p(variance))
        return np.asarray(stats.lognorm.sf(x, sigma, scale=np.exp((of_downtime - 0.5) * sigma**2)))

    def beyond(self, lengths: Lengths) -> Lengths:
        """The mean time by which a stop outlasts each of these lengths."""
        return self.mean * self.share_longer(lengths, of_downtime=True) - lengths * self.share_longer(lengths)


@dataclass(frozen=True)
class Piece:
    """The stops that are longer than those of the piece before, and no longer than ``longest``."""

    longest: float
    count: int
    law: Law


class Sample:
    def __init__(self, lengths: Lengths) -> None:
        self.lengths = np.sort(lengths)
        self._sums, self._squares = (
            np.concatenate([[0], np.cumsum(self.lengths**power)]) for power in (1, 2)
        )
        self.total = float(self._sums[-1])

    def beyond(self, points: Lengths, first: int = 0, last: int | None = None) -> Lengths:
        """The downtime past each point, of the stops from ``first`` up to ``last`` in order of length."""
        last = len(self.lengths) if last is None else last
        shorter = np.clip(np.searchsorted(self.lengths, points), first, last)
        return np.asarray(self._sums[last] - self._sums[shorter] - points * (last - shorter))

    def pieces(self, weight: float = 1.0) -> list[Piece]:
        """As few as fit. ``weight`` is the share of their station's downtime that these stops make."""
        size = len(self.lengths)
        points = np.unique(
            self.lengths[np.searchsorted(self._sums[1:], np.linspace(0, self.total, _POINTS, endpoint=False))]
        )
        points = np.concatenate([points / 2, points])
        good_enough = max(_CLOSE / np.sqrt(weight), _CHANCE / np.sqrt(size)) * self.total
        fits: dict[tuple[int, int], tuple[Piece, Lengths]] = {}

        def misfit(edges: list[int]) -> float:
            for span in pairwise(edges):
                fits[span] = fits.get(span) or self._piece(*span, points)
            return float(np.abs(sum(fits[span][1] for span in pairwise(edges))).max())

        edges = [0, size]
        while misfit(edges) > good_enough and len(edges) <= _MOST_PIECES:
            trials = [sorted([*edges, cut]) for cut in self._cuts()]
            best = min((t for t in trials if min(np.diff(t)) >= _FEWEST_IN_PIECE), key=misfit, default=edges)
            if misfit(best) > _CLEARLY * misfit(edges):
                break
            edges = best
        return [fits[span][0] for span in pairwise(edges)]

    def _cuts(self) -> list[int]:
        """Spread evenly over the downtime, and never between stops of one length."""
        shares = np.linspace(0, self.total, _CUTS, endpoint=False)[1:]
        longest = self.lengths[np.searchsorted(self._sums[1:], shares)]
        return sorted(set(map(int, np.searchsorted(self.lengths, longest, side="right"))))

    def _piece(self, first: int, last: int, points: Lengths) -> tuple[Piece, Lengths]:
        """With its error in the downtime past each point."""
        count = last - first
        mean = (self._sums[last] - self._sums[first]) / count
        spread = max(0.0, (self._squares[last] - self._squares[first]) / count / mean**2 - 1)
        cv = (
            min(MAX_CV, round(float(np.sqrt(spread * count / (count - 1))), 2))
            if count >= _FEWEST_FOR_SPREAD
            else 1.0
        )
        laws = Law(mean, cv), Law(mean, cv, "lognormal")
        errors = [count * law.beyond(points) - self.beyond(points, first, last) for law in laws]
        better = int(
            np.abs(errors[1]).max() < _CLEARLY * np.abs(errors[0]).max() and count >= 2 * _FEWEST_IN_PIECE
        )
        return Piece(self.lengths[last - 1], count, laws[better]), errors[better]
