"""How a side learns from several subsystems at once, at a station that has more than one feeder."""

from collections.abc import Sequence

import numpy as np

from evaluator.decomposition.buffer import Floats
from evaluator.decomposition.sides.flows import match_flows
from evaluator.decomposition.sides.side import (
    CHANCE,
    FACTS,
    LANDING,
    MOVES,
    NEAR_CHANCE,
    SPEED,
    UNLIKELY,
    WHILE_HELD,
    Outer,
    Shape,
)
from evaluator.decomposition.sides.subsystem import View

_TINY = 1e-300


def learn(shape: Shape, known: Floats, views: Sequence[tuple[View, View]]) -> Floats:
    """``views`` has, for each outer buffer, those of this station and of what lies across that buffer."""
    if len(views) == 1:
        return match_flows(shape.own, shape.outers[0].held_as, known, *views[0])
    lessons = [
        match_flows(shape.own, outer.held_as, known, *pair)
        for outer, pair in zip(shape.outers, views, strict=True)
    ]
    resting = [twin.held.sum(axis=1) for twin, _ in views]
    return _merged(shape, known, lessons, resting)


def _merged(shape: Shape, known: Floats, lessons: list[Floats], resting: list[Floats]) -> Floats:
    """A class has causes across all the outer buffers. Their onsets add up, and the rest goes by chance.

    ``resting`` is the chance of being held by each state across each outer buffer.
    """
    own, width = shape.own, known.shape[1]
    # The chance of each cause, in the column of its class.
    members = [
        chances[:, None] * (outer.held_as[:, None] == np.arange(own, width))
        for outer, chances in zip(shape.outers, resting, strict=True)
    ]
    stacked = np.array(lessons)
    chances = np.array([each.sum(axis=0) for each in members]) * (stacked[:, FACTS, CHANCE, own:] > UNLIKELY)
    total = chances.sum(axis=0) + _TINY
    shares = chances / total

    learnt = np.zeros_like(known)
    learnt[FACTS, SPEED] = known[FACTS, SPEED]
    speeds = (shares * stacked[:, FACTS, SPEED, own:]).sum(axis=0)
    np.copyto(learnt[FACTS, SPEED, own:], speeds, where=chances.any(axis=0))
    learnt[FACTS, CHANCE, :own] = stacked[:, FACTS, CHANCE, :own].mean(axis=0)
    learnt[FACTS, CHANCE, own:] = (stacked[:, FACTS, CHANCE, own:] * (chances > 0)).sum(axis=0)
    learnt[MOVES, :own] = stacked[:, MOVES, :own].sum(axis=0)
    for part in (MOVES, LANDING):
        learnt[part, own:] = np.einsum("oc,ocb->cb", shares, stacked[:, part, own:])

    causes, near = np.concatenate(members) / total, len(shape.near_class)
    for outer, lesson in zip(shape.outers, lessons, strict=True):
        onsets, spells = _while_held(outer, lesson)
        learnt[WHILE_HELD, :near] += onsets[:near]
        learnt[FACTS, NEAR_CHANCE, :near] += spells[:near] / len(lessons)
        learnt[MOVES, own:] += causes.T @ onsets[near:]  # one outer buffer takes over from another
    np.fill_diagonal(learnt[MOVES], 0.0)
    return learnt


def _while_held(outer: Outer, lesson: Floats) -> tuple[Floats, Floats]:
    """The onsets from one outer buffer while each rival holds the station, and that rival's rough chance."""
    rows, holds = outer.rivals, outer.rivals >= 0
    sharing = (rows[:, None] == rows).sum(axis=1)
    return lesson[WHILE_HELD, rows] * holds[:, None], lesson[FACTS, NEAR_CHANCE, rows] * holds / sharing
