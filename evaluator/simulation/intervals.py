"""95% intervals: from the spread between replications, and for what a run may not have met."""

import math

from evaluator.line import Line, Stop
from evaluator.simulation import laws
from evaluator.simulation.engine import Floats

UNSEEN = 3
"""Something that a run has not met is, with 95% confidence, expected at most this often in it."""
# The control variates allow for the longest repairs whether they came or not, to within this share.
_UNCORRECTED = 0.25


def half_width(samples: Floats) -> float:
    """Of the 95% interval for the mean of independent samples, 30 or more.

    It is a tenth wider than Student's, because a run stops when its samples happen to agree.
    """
    z, freedom = 1.959964, len(samples) - 1
    student = z + (z**3 + z) / (4 * freedom) + (5 * z**5 + 16 * z**3 + 3 * z) / (96 * freedom**2)
    return float(1.1 * student * samples.std(ddof=1) / math.sqrt(len(samples)))


def unseen_loss(line: Line, time: float) -> float:
    """The throughput that a rare kind of stop, or the tail of one, may cost beyond what ``time`` showed."""
    losses = [0.0]
    for station, visits in zip(line.stations, line.visits, strict=True):
        speed, all_stops = station.speed / visits, (station.capacity - station.standalone_rate) / visits
        for stop, share in zip(station.stops, station.downtime_shares, strict=True):
            count = time * station.servers * station.availability / stop.mtbf
            loss = UNSEEN * _longest(stop, count) * min(speed, line.ceiling) / time
            losses.append(min(loss, share * all_stops))
    return max(losses)


def _longest(stop: Stop, count: float) -> float:
    """The length that stands for the few longest of so many stops. Uneven lives bring them in bursts."""
    tail = 1.0
    if stop.mttr_cv > 1 and count > UNSEEN:
        tail = laws.mean_of_longest(laws.table(stop.mttr_cv, stop.mttr_distribution), UNSEEN / count)
    return stop.mttr * max(1.0, _UNCORRECTED * tail, stop.mtbf_cv**2)
