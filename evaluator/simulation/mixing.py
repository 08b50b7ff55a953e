"""Rough estimates of how a line settles, to start a simulation well and warm it up enough."""

import numpy as np

from evaluator.line import Line, Stop
from evaluator.simulation.engine import Floats

STEADY_CV = 0.03  # lives that vary less keep their rhythm for over fifty stops


def is_steady(stop: Stop) -> bool:
    """Whether it comes so regularly that it can stay in step with another."""
    return stop.mtbf_cv < STEADY_CV


def mixing_time(line: Line) -> float:
    """About how long the line takes to forget its state.

    The content between any two stations moves like a reflected Brownian motion, whose relaxation time
    follows from its drift, its variance and the room between them. Unreliable stations in between stir
    it, by a power that was fitted to measured autocorrelations. The slowest pair counts.
    """
    rates, variances = _rates_and_variances(line)
    slack = rates - rates.min()
    room = _distances(line, _usable_sizes(line))
    variance = variances[:, None] + variances
    stirring = _distances(line, np.array([variance[b.source, b.target] / 2 for b in line.buffers]))
    moves = (room > 1e-100) & (variance > 0)
    drift, room, variance = (slack[:, None] + slack)[moves], room[moves], variance[moves]
    relaxation = 2 / (drift**2 / variance + np.pi**2 * variance / room**2)
    relaxation *= (0.5 + stirring[moves] / variance) ** -0.75
    memories = [_memory(stop) for station in line.stations for stop in station.stops]
    transit = sum(b.crossing_time for b in line.buffers) + sum(loop.return_time for loop in line.loops)
    return float(relaxation.max(initial=0.0) + max(memories, default=0.0) + transit) or 1.0


class LikelyFills:
    """Starting fills, as if the slowest station on each side of a buffer stood right beside it.

    They take no account of pallets.
    """

    def __init__(self, line: Line) -> None:
        rates, variances = _rates_and_variances(line)
        upstream = np.eye(len(rates), dtype=bool)
        for buffer in line.buffers:
            upstream[buffer.target] |= upstream[buffer.source]
        before, after = (np.where(side, rates, np.inf).argmin(1) for side in (upstream[:-1], ~upstream[:-1]))
        drift, variance = rates[before] - rates[after], variances[before] + variances[after]
        steady, sizes = variance == 0, np.divide(line.sizes, line.passages)
        self._steepness = np.maximum(2 * np.abs(drift) * sizes / (variance + steady), 1e-9)[:, None]
        self._spread = np.where(steady[:, None], 0.0, np.expm1(-self._steepness))
        self._fills_up = (drift > 1e-13 * rates.min())[:, None]

    def at(self, quantiles: Floats) -> Floats:
        """By buffer and lane."""
        from_end = np.minimum(np.abs(np.log1p(quantiles * self._spread)) / self._steepness, 1.0)
        fills: Floats = np.where(self._fills_up, 1 - from_end, from_end)
        return fills


def _memory(stop: Stop) -> float:
    """Where times vary widely, any given moment tends to lie in a long one."""
    return stop.mttr * max(1, (1 + stop.mttr_cv**2) / 2) + stop.mtbf * max(0, (stop.mtbf_cv**2 - 1) / 2)


def _rates_and_variances(line: Line) -> tuple[Floats, Floats]:
    """In finished parts."""
    variances = np.array([station.variance_rate for station in line.stations]) / np.square(line.visits)
    return np.array(line.standalone_rates), variances


def _usable_sizes(line: Line) -> Floats:
    """In finished parts. In a loop a content can vary by no more than the pallets, or the free places."""
    sizes = np.array(line.sizes)
    for loop in line.loops:
        inside = list(line.path(loop)[:-1])
        free = max(line.room(loop, on_machines=True) - loop.pallets, 0.0)
        sizes[inside] = np.minimum(sizes[inside], min(loop.pallets, free))
    sizes /= line.passages
    return sizes


def _distances(line: Line, lengths: Floats) -> Floats:
    """Between each two stations, along buffers of these lengths."""
    distances = np.zeros((len(line.stations),) * 2)
    for i, buffer in reversed(list(enumerate(line.buffers))):
        distances[i, i + 1 :] = distances[i + 1 :, i] = distances[buffer.target, i + 1 :] + lengths[i]
    return distances
