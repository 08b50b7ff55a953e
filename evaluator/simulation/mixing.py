"""Rough diffusion estimates of how a line settles, to start a simulation well and warm it up enough."""

import numpy as np

from evaluator.line import Line
from evaluator.simulation.engine import Floats


def _rates_and_variances(line: Line) -> tuple[Floats, Floats]:
    return (
        np.array([station.standalone_rate for station in line.stations]),
        np.array([station.variance_rate for station in line.stations]),
    )


def mixing_time(line: Line) -> float:
    """About how long the line takes to forget its state.

    The content between any two stations moves like a reflected Brownian motion, whose relaxation time
    follows from its drift, its variance and the room between them. Unreliable stations in between stir
    it, by a power that was fitted to measured autocorrelations. The slowest pair counts.
    """
    rates, variances = _rates_and_variances(line)
    slack = rates - rates.min()
    position = np.cumsum([0.0, *line.sizes])
    room = np.abs(position[:, None] - position)
    variance = variances[:, None] + variances
    gathered = np.cumsum(variances) - variances / 2
    stirring = np.abs(gathered[:, None] - gathered)
    moves = (room > 1e-100) & (variance > 0)
    drift, room, variance = (slack[:, None] + slack)[moves], room[moves], variance[moves]
    relaxation = 2 / (drift**2 / variance + np.pi**2 * variance / room**2)
    relaxation *= (0.5 + stirring[moves] / variance) ** -0.75
    longest_repair = max(station.mttr or 0.0 for station in line.stations)
    return float(relaxation.max(initial=0.0) + longest_repair) or 1.0


def likely_fills(line: Line, quantiles: Floats) -> Floats:
    """Starting fills, by buffer and lane, as if the slowest station on each side stood right beside it."""
    rates, variances = _rates_and_variances(line)
    before = np.array([rates[:i].argmin() for i in range(1, len(rates))], int)
    after = np.array([i + rates[i:].argmin() for i in range(1, len(rates))], int)
    drift, variance = (rates[before] - rates[after])[:, None], (variances[before] + variances[after])[:, None]
    steady = variance == 0
    steepness = np.maximum(2 * np.abs(drift) * np.array(line.sizes)[:, None] / (variance + steady), 1e-9)
    from_end = np.where(
        steady, 0.0, np.clip(-np.log1p(quantiles * np.expm1(-steepness)) / steepness, 0.0, 1.0)
    )
    return np.where(drift > 1e-13 * rates.min(), 1 - from_end, from_end)
