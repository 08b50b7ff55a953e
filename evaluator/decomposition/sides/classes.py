"""Sorts the states across a station's buffers into a few classes of being held."""

from collections.abc import Sequence
from typing import NamedTuple

_FADING = 0.5  # a guess at how much of a hold gets through one more buffer
_SAME = 1e-7
_REACH = 6  # in the order of speed, how far apart two classes may be and still merge


class Cause(NamedTuple):
    """A state of a side, as a cause of holding the next station."""

    speed: float
    slowest: float
    """No member of a class is slower."""
    log_ending: float
    """The logarithm of the rate at which it ends."""
    weight: float
    """A guess at its chance, which ignores the buffers so that they cannot change the classes."""


class Merging(NamedTuple):
    most: int
    """Classes."""
    loss: float
    """The variance that a merge below that number may lose."""


class Resolution(NamedTuple):
    stops: Merging
    slows: Merging
    lasting: float = 0.0
    """For slow-downs, a factor of e in length counts as much as this share of the station's top speed."""


def classify(causes: list[Cause], top_speed: float, resolution: Resolution) -> tuple[list[Cause], list[int]]:
    """The classes, and the class of each cause or -1. Stops go by their length, and slow-downs by speed."""
    stops = {x: complex(cause.log_ending) for x, cause in enumerate(causes) if cause.speed == 0}
    slows = {
        x: complex(
            min(cause.speed / top_speed, 1.0),
            resolution.lasting * cause.log_ending * (cause.speed < top_speed * (1 - _SAME)),
        )
        for x, cause in enumerate(causes)
        if cause.speed > 0 and cause.slowest <= top_speed * (1 + _SAME)
    }
    groups = _cluster(causes, stops, resolution.stops) + _cluster(causes, slows, resolution.slows)
    classes, class_of = [], [-1] * len(causes)
    for c, group in enumerate(groups):
        weight = speed = log_ending = 0.0
        for x in group:
            class_of[x] = c
            weight += causes[x].weight
            speed += causes[x].weight * min(causes[x].speed, top_speed)
            log_ending += causes[x].weight * causes[x].log_ending
        slowest = min(causes[x].slowest for x in group)
        classes.append(Cause(speed / weight, slowest, log_ending / weight, weight * _FADING + 1e-12))
    return classes, class_of


def _cluster(causes: Sequence[Cause], places: dict[int, complex], merging: Merging) -> list[list[int]]:
    """Ward's method on points in the plane: merges the two that lose least variance, again and again."""
    at: list[complex] = []
    weights: list[float] = []
    groups: list[list[int]] = []
    for x in sorted(places, key=lambda x: (places[x].real, places[x].imag)):
        if at and abs(places[x] - at[-1]) < _SAME:
            weights[-1] += causes[x].weight
            groups[-1].append(x)
        else:
            at.append(places[x])
            weights.append(causes[x].weight)
            groups.append([x])
    reach = _REACH if any(place.imag for place in at) else 1  # on a line the best pair are neighbours
    while len(groups) > 1:
        pairs = [(i, j) for j in range(len(at)) for i in range(max(j - reach, 0), j)]
        losses = [abs(at[i] - at[j]) ** 2 / (1 / weights[i] + 1 / weights[j]) for i, j in pairs]
        # The first of near equals, so that rounding, and hence the units, cannot decide.
        least = min(losses) * (1 + 1e-6)
        if len(groups) <= merging.most and least > merging.loss:
            break
        i, j = next(pair for pair, loss in zip(pairs, losses, strict=True) if loss <= least)
        place, weight = at.pop(j), weights.pop(j)
        at[i] = (at[i] * weights[i] + place * weight) / (weights[i] + weight)
        weights[i] += weight
        groups[i] += groups.pop(j)
    return groups
