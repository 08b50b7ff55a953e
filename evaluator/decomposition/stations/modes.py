"""Stops of any kinds and spreads, as a few exponential *modes* that a line would feel in the same way.

A buffer that lasts a random time, exponential with mean w, covers a share w / (w + m) of the downtime of
exponential stops of mean m. Any other stops have such a share too, and so an *equivalent mean* m(w). It is
the plain mean behind small buffers, and the one that gives the true variance of output behind large ones.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from evaluator.line import Stop

_MIDDLE, _SPAN = 1.5, 7.0  # two modes are matched at so many typical stops, and a factor to either side
_WORTH_TWO = 1.25  # the least growth of the equivalent mean over that span that is worth a second mode
_RANGE = 50.0  # further than this from the stops' lengths, a window tells nothing more about them
# The trapezoid rule over a standard normal, which is exact to rounding for such smooth integrands.
_NORMAL = np.linspace(-8, 8, 65)
_NORMAL_WEIGHTS = np.exp(-(_NORMAL**2) / 2) / np.exp(-(_NORMAL**2) / 2).sum()


class Mode(NamedTuple):
    """An exponential kind of stop of one machine."""

    failure_rate: float
    repair_rate: float

    @classmethod
    def of(cls, downtime: float, mttr: float) -> "Mode":
        return cls(downtime / mttr, 1 / mttr)

    @property
    def downtime(self) -> float:
        return self.failure_rate / self.repair_rate


def one_mode(stops: Sequence[Stop], window: float) -> Mode:
    return Mode.of(sum(stop.downtime for stop in stops), equivalent_mean(stops, _telling(stops, window)))


def two_modes(stops: Sequence[Stop]) -> tuple[Mode, Mode] | None:
    """Short and long, or None if one mode does as well. Two exponential kinds come back as they are.

    They depend on no buffer, or throughput would jump where a growing buffer changed the station's states.
    """
    downtime = sum(stop.downtime for stop in stops)
    typical = sum(stop.downtime * stop.mttr for stop in stops) / downtime
    for _ in range(4):  # towards the window that covers half of the downtime
        typical = equivalent_mean(stops, typical)
    windows = _MIDDLE * typical * np.array([1 / _SPAN, 1.0, _SPAN])
    means = np.array([equivalent_mean(stops, each) for each in windows])
    if not (means[0] < means[1] < means[2] and means[2] > _WORTH_TWO * means[0]):
        return None
    # Means a and b, with shares p and q of the downtime, give m = (w (pa + qb) + ab) / (w + pb + qa).
    unit = means[1]
    w, m = windows / unit, means / unit
    terms = np.column_stack([w, np.ones(3), -m])
    average, product, crossed = np.linalg.lstsq(terms, m * w, rcond=None)[0].tolist()
    middle = (average + crossed) / 2
    if not (middle > 0 and 0 < product < average * crossed):
        return None
    long = middle + math.sqrt(middle**2 - product)
    short = product / long
    long_share = (average - short) / (long - short)
    return Mode.of(downtime * (1 - long_share), short * unit), Mode.of(downtime * long_share, long * unit)


def equivalent_mean(stops: Sequence[Stop], window: float) -> float:
    covered = felt = 0.0
    downtime = sum(stop.downtime for stop in stops)
    for stop in stops:
        share = _covered(stop, window)
        # Regular lives count only as far as the buffers remember from one stop of the kind to the next.
        memory = window / (window + stop.mtbf * downtime)
        spread = 1 + memory * (stop.mtbf_cv**2 - 1) / (stop.mttr_cv**2 + 1)
        rest = (1 - share) * spread
        covered += stop.downtime * share / (share + rest)
        felt += stop.downtime * rest / (share + rest)
    return window * felt / covered


def _covered(stop: Stop, window: float) -> float:
    """E[min(repair, an exponential time of mean ``window``)] / E[repair]."""
    ratio, variance = stop.mttr / window, stop.mttr_cv**2
    if stop.mttr_distribution == "lognormal":
        log_variance = math.log1p(variance)
        ratios = ratio * np.exp(log_variance / 2 + math.sqrt(log_variance) * _NORMAL)  # weighted by length
        return min(float(_NORMAL_WEIGHTS @ (-np.expm1(-ratios) / ratios)), 1.0)
    exponent = math.log1p(ratio * variance) / variance if variance > 1e-12 else ratio
    return min(-math.expm1(-exponent) / ratio, 1.0)


def _telling(stops: Sequence[Stop], window: float) -> float:
    """The window, bent smoothly into the range over which the equivalent mean changes."""
    downtime = sum(stop.downtime for stop in stops)
    shortest = downtime / sum(1 / stop.mtbf for stop in stops)
    longest = sum(stop.downtime * stop.mttr * (1 + stop.mttr_cv**2) for stop in stops) / downtime
    return shortest / _RANGE + 1 / (1 / window + 1 / (_RANGE * longest))
