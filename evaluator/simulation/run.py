"""One simulation from warm-up to its stopping rule."""

import math
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import chain
from typing import Any

import numpy as np

from evaluator.line import Line
from evaluator.oracle import Watch
from evaluator.performance import Performance
from evaluator.simulation import estimator as figure
from evaluator.simulation import layout as at
from evaluator.simulation.block import Block
from evaluator.simulation.estimator import FOLDS, Digest, Tally, half_width
from evaluator.simulation.lanes import LANES
from evaluator.simulation.layout import Floats
from evaluator.simulation.plan import Plan

Map = Callable[[Callable[[Block], Any], Iterable[Block]], Iterable[Any]]

_SLICE_WORK = 4e6  # station-steps of a block between two calls of the watch
_SLICE_TOTALS = 4e5  # numbers that a block hands out at once
_MOST_RESTARTS = 6


class Run:
    def __init__(self, line: Line, plan: Plan, blocks: list[Block], each: Map, watch: Watch | None) -> None:
        self._line, self._plan, self._blocks, self._each, self._watch = line, plan, blocks, each, watch
        self._sizes = np.array(line.sizes)
        self._batches_run = 0
        self._done = 0.0

    def until(self, precision: float, max_events: int, *, controlled: bool) -> Performance:
        restarts = 0
        tally = self._warm_up(self._plan.warm_up)
        wanted = self._plan.first_round
        while True:
            self._measure(tally, wanted)
            estimates = tally.estimates(controlled=controlled)
            excess = self._interval(tally, estimates) / (precision * self._throughput(estimates))
            drifting = self._drifting(tally, precision)
            batches_left = int((max_events - self._events) * self._batches_run / self._events)
            if self._events * excess**2 > 4 * max_events:  # hopeless, so the user need not wait for the limit
                batches_left -= int(7 / 8 * max_events * self._batches_run / self._events)
            longer_warm_up = self._plan.warm_up * 2**restarts
            if drifting.any() and restarts < _MOST_RESTARTS and batches_left > longer_warm_up + wanted:
                self._move_ahead(tally, drifting)
                tally = self._warm_up(longer_warm_up)
                restarts += 1
            elif excess <= 1 or batches_left < 1:
                converged = excess <= 1 and not drifting.any() and not self._plan.squeezed
                return self._performance(tally, estimates, converged=converged)
            else:
                # Overshooting a little keeps the looks few: each is a chance to stop on a lucky variance.
                self._done = max(self._done, 1 / excess**2)
                needed = tally.batches * (excess**2 * 1.1 if excess < 3 else min(excess**2 / 2, 16))
                wanted = tally.batches + min(math.ceil(needed) - tally.batches, batches_left)

    @property
    def _events(self) -> int:
        return sum(block.events for block in self._blocks)

    def _slices(self, batches: int) -> Iterator[int]:
        n = len(self._line.stations)
        while batches > 0:
            work = n * self._events / len(self._blocks) / self._batches_run if self._batches_run else math.inf
            fitting = min(_SLICE_WORK / work, _SLICE_TOTALS / (n * LANES * (at.FIELDS - at.TOTALS)))
            count = min(batches, max(1, int(fitting)))
            if self._watch:
                self._watch(min(self._done, 1.0))
            yield count
            self._batches_run += count
            batches -= count

    def _warm_up(self, batches: int) -> Tally:
        length, mean_fills = self._plan.length, np.zeros(len(self._sizes))
        for count in self._slices(batches):
            for totals in self._each(partial(Block.run, batches=count, length=length), self._blocks):
                mean_fills += totals[:, at.CONTENT - at.TOTALS, :-1].sum((0, 2))
        for block in self._blocks:
            block.aim_controls(mean_fills / (batches * length * LANES * len(self._blocks)))
            block.restart_measuring()
        return Tally(self._line, len(self._blocks), length)

    def _measure(self, tally: Tally, until_batches: int) -> None:
        def digest(block: Block, count: int) -> Digest:
            # Lanes wait for each other at the end of a batch, but the slopes of content are read there.
            pieces = count if tally.batches_to_fit > 0 or block.keeps_slopes else 1
            totals = block.run(pieces, self._plan.length * count / pieces)
            return tally.digest(totals if tally.batches_to_fit > 0 else totals.sum(0, keepdims=True), count)

        to_fit = min(max(tally.batches_to_fit, 0), until_batches - tally.batches)
        for count in chain(self._slices(to_fit), self._slices(until_batches - tally.batches - to_fit)):
            self._done *= 1 + count / max(tally.batches, 1)
            tally.add(list(self._each(partial(digest, count=count), self._blocks)), count)

    def _throughput(self, estimates: Floats) -> float:
        ceiling = self._line.ceiling
        return float(np.clip(estimates[figure.FLOW].mean(), 1e-12 * ceiling, ceiling))

    def _interval(self, tally: Tally, estimates: Floats) -> float:
        """Widened for a stop so rare that the run has not met one: there may be three to come."""
        time = tally.duration * estimates.shape[-1]
        unseen = max(
            min(3 * (s.mttr or 0.0) * min(s.speed, self._line.ceiling) / time, s.capacity - s.standalone_rate)
            for s in self._line.stations
        )
        return math.hypot(half_width(estimates[figure.FLOW].mean(0)), unseen)

    def _drifting(self, tally: Tally, precision: float) -> Floats:
        """For each buffer, +1 or -1 if the replications agree that it is still filling or draining."""
        changes = tally.fill_changes[:-1].reshape(len(self._sizes), len(self._blocks) * LANES)
        mean = changes.mean(1)
        clear = np.abs(mean) > 5 * changes.std(1) / math.sqrt(changes.shape[1])
        matters = np.abs(mean) * self._sizes > 0.25 * precision * self._line.ceiling * tally.duration
        return np.where(clear & matters, np.sign(mean), 0.0)

    def _move_ahead(self, tally: Tally, drifting: Floats) -> None:
        """A huge buffer may take longer to cross than any run lasts, so it is put where it is heading:
        to the middle first, in case it was only diffusing away from an end."""
        raw = tally.estimates(controlled=False).mean(2)
        for i in np.flatnonzero(drifting):
            end = float(drifting[i] > 0)
            if raw[figure.FULL if end else figure.EMPTY, i] == 0:
                for block in self._blocks:
                    block.fills[i] = 0.5 if abs(raw[figure.FILL, i] - end) > 0.75 else end

    def _performance(self, tally: Tally, estimates: Floats, *, converged: bool) -> Performance:
        throughput = self._throughput(estimates)
        shares = np.clip(estimates.mean(2), 0.0, 1.0)
        shares[shares < 1e-12] = 0.0  # rounding error of sums that cancel
        working = throughput / np.array([station.capacity for station in self._line.stations])
        lost = shares[[figure.STARVED, figure.BLOCKED, figure.DOWN]]
        lost[2, lost.sum(0) == 0] = 1.0
        starved, blocked, down = lost * (1 - working) / lost.sum(0)
        lanes = estimates.shape[-1]
        slopes = self._blocks[0].keeps_slopes
        output_gains = sum(block.output_gains for block in self._blocks) / (lanes * tally.duration)
        content_gains = sum(block.content_gains for block in self._blocks) / (lanes * tally.batches)
        return Performance(
            throughput=throughput,
            throughput_ci95=self._interval(tally, estimates),
            wip_ci95=half_width(self._sizes @ estimates[figure.FILL, :-1]),
            replications=_plain(estimates[figure.FLOW].mean(0).reshape(-1, FOLDS * LANES).mean(0)),
            converged=converged,
            effort=self._events,
            working=_plain(working),
            starved=_plain(starved),
            blocked=_plain(blocked),
            down=_plain(down),
            mean_content=_plain(shares[figure.FILL, :-1] * self._sizes),
            empty=_plain(shares[figure.EMPTY, :-1]),
            full=_plain(shares[figure.FULL, :-1]),
            throughput_slopes=_plain(output_gains) if slopes else (),
            wip_slopes=_plain(content_gains) if slopes else (),
        )


def _plain(values: Any) -> tuple[float, ...]:
    return tuple(values.tolist())
