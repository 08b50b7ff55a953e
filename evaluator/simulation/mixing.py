"""Rough diffusion estimates of how a line settles, to start a simulation well and warm it up enough."""

import numpy as np

from evaluator.line import Line
from evaluator.simulation.layout import Floats


def _rates_and_variances(line: Line) -> tuple[Floats, Floats]:
    return (
        np.array([station.standalone_rate for station in line.stations]),
        np.array([station.variance_rate for station in line.stations]),
    )


def mixing_time(line: Line) -> float:
    """About how long the line takes to forget its state.

    The content between any two stations moves like a reflected Brownian motion, whose relaxation time
    follows from its drift, its variance and the room between them. The slowest pair counts.
    """
    rates, variances = _rates_and_variances(line)
    slack = rates - rates.min()
    position = np.cumsum([0.0, *line.buffers])
    room = np.abs(position[:, None] - position)
    variance = variances[:, None] + variances
    moves = (room > 1e-100) & (variance > 0)
    drift, room, variance = (slack[:, None] + slack)[moves], room[moves], variance[moves]
    relaxation = 2 / (drift**2 / variance + np.pi**2 * variance / room**2)
    longest_repair = max(station.mttr or 0.0 for station in line.stations)
    return float(relaxation.max(initial=0.0) + longest_repair) or 1.0


def likely_fills(line: Line, quantiles: Floats) -> Floats:
    """Starting fills, by buffer and lane, as if the slowest station on each side stood right beside it."""
    rates, variances = _rates_and_variances(line)
    fills = np.empty_like(quantiles)
    for i, size in enumerate(line.buffers):
        before, after = rates[: i + 1].argmin(), i + 1 + rates[i + 1 :].argmin()
        drift, variance = rates[before] - rates[after], variances[before] + variances[after]
        if variance == 0:
            fills[i] = drift > 1e-13 * rates[after]
            continue
        steepness = max(2 * abs(drift) * size / variance, 1e-9)
        from_end = -np.log1p(quantiles[i] * np.expm1(-steepness)) / steepness
        fills[i] = 1 - from_end if drift > 0 else from_end
    return np.clip(fills, 0.0, 1.0)
