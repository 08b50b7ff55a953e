"""Where along a frontier to put its points."""

import math
from itertools import pairwise

from bufferopt.optimise.buffers.allocation import Allocation

_FIRST_HALVINGS = 3
_DETAILED = 10  # points; whoever asks for fewer gets no more than that where the structure changes
_READING_ERROR = 0.008  # of a straight line between two points, as a share of the cost
_STEP_ACROSS_A_CHANGE = 0.04  # the largest share of the cost between two points with different structures


def first_targets(low: float, high: float, count: int, limit: float) -> list[float]:
    """Enough to show the curve's shape, and to start the later ones from."""
    targets = [low, high]
    for _ in range(_FIRST_HALVINGS):
        if 2 * len(targets) - 1 <= count:
            targets = sorted({*targets, *(_between(a, b, limit) for a, b in pairwise(targets))})
    return targets


def next_targets(curve: dict[float, Allocation], count: int, limit: float) -> list[float]:
    """Splits the gaps across which a straight line would misread the cost, then the longest ones."""
    points = _rising(curve)
    if len(points) < 2:
        return []
    problem, first, last = points[0].problem, points[0], points[-1]
    base = 0.03 * last.cost  # keeps the logarithm of the cost finite
    width = last.throughput - first.throughput
    height = math.log((last.cost + base) / (first.cost + base))
    least_rise = 1.5 * problem.step * min(problem.guiding_prices, default=0.0)
    gaps = []
    for a, b in pairwise(points):
        start, end = a.throughput, min(b.throughput, b.goal.target or 0.0)
        rise = b.cost - a.cost
        if end - start < 2e-4 * end or rise < least_rise or width <= 0:
            continue
        if a.structure == b.structure:
            bend = abs(math.log(b.throughput_price / a.throughput_price))
            misread = rise * min(bend / 8, 1.0) > _READING_ERROR * (a.cost + rise / 2 + base / 3)
        else:
            misread = rise > _STEP_ACROSS_A_CHANGE * b.cost
        length = math.hypot((end - start) / width, math.log((b.cost + base) / (a.cost + base)) / height)
        gaps.append((misread and a.structure != b.structure, misread, length, _between(start, end, limit)))
    gaps.sort(reverse=True)
    needed = sum(gap[0] for gap in gaps) if count >= _DETAILED else 0
    wanted = min(count - len(points), math.ceil(0.75 * len(gaps)))
    return sorted(gap[-1] for gap in gaps[: max(needed, wanted)])


def _rising(curve: dict[float, Allocation]) -> list[Allocation]:
    """Without those that cost no less than one for a higher target."""
    points: list[Allocation] = []
    for target in sorted(curve, reverse=True):
        if not points or curve[target].cost < points[0].cost * (1 - 1e-9):
            points.insert(0, curve[target])
        elif curve[target].structure == points[0].structure:  # the same design, found for a lower target
            points[0] = curve[target]
    return points


def _between(a: float, b: float, limit: float) -> float:
    """Nearer to ``b`` as that nears the limit, where cost climbs fastest."""
    return ((a + b) / 2 + 2 * (limit - math.sqrt(max((limit - a) * (limit - b), 0.0)))) / 3
