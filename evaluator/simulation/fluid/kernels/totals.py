"""What both event loops add up over a batch."""

from evaluator.compiling import subkernel
from evaluator.simulation.engine import Floats
from evaluator.simulation.fluid.kernels import layout as at
from evaluator.simulation.fluid.kernels.controls import book_ends, checkpoint
from evaluator.simulation.fluid.kernels.events import turn_back
from evaluator.simulation.fluid.kernels.layout import Index, Indices, Stops
from evaluator.simulation.lanes import Vector, add_to, in_lanes_of, larger, load, smaller, store, where


@subkernel(inline="always")
def begin_batch(line: Floats, links: Indices | None, stops: Stops | None, state: Floats) -> None:
    for i in range(line.shape[0]):
        for field in range(at.TOTALS, state.shape[1]):
            store(state, i, field, 0.0)
        store(state, i, at.MARK, load(state, i, at.UP) if stops is None else in_lanes_of(state, 0.0))
    checkpoint(line, links, stops, state, in_lanes_of(state, 0.0))
    book_ends(line, stops, state, -1.0)


@subkernel(inline="always")
def end_batch(
    line: Floats, stops: Stops | None, state: Floats, length: float, batches: Floats, batch: int,
    gains: Floats, content_gains: Floats,
) -> None:  # fmt: skip
    """Follows a checkpoint. Hands out the totals, and turns the clock back to 0."""
    n = line.shape[0]
    book_ends(line, stops, state, 1.0)
    for i in range(n):
        add_to(state, i, at.NEXT_EVENT, -length)
        add_to(state, i, at.NEXT_CHANCE, -length)
        for field in range(at.TOTALS, state.shape[1]):
            store(batches, batch, (field - at.TOTALS) * n + i, load(state, i, field))
        if line[i, at.WIP_WEIGHT]:
            for lane in range(gains.shape[0]):
                for j in range(n):
                    content_gains[j] += gains[lane, i, j] * line[i, at.WIP_WEIGHT]
    if stops is not None:
        turn_back(stops, length)


@subkernel(forceinline=True)
def flow(
    line: Floats, links: Indices | None, stops: Stops | None, state: Floats, i: Index, dt: Vector
) -> None:
    """Lets ``dt`` pass for station i and the buffer after it."""
    up, rate, aged = load(state, i, at.UP), load(state, i, at.RATE), load(state, i, at.AGEING) * dt
    add_to(state, i, at.OUTPUT, rate * dt)
    add_to(state, i, at.UP_TIME, up * dt)
    add_to(state, i, at.AGED, aged)
    if links is not None:
        fed = links[i, at.TARGET]
        lost = (load(state, fed, at.UP) * line[fed, at.SPEED] - load(state, fed, at.RATE)) * dt
        add_to(state, i, at.STARVING, where(load(state, fed, at.HOLDER) == i + 1.0, lost, 0.0))
    elif i:
        lost = (up * line[i, at.SPEED] - rate) * dt
        add_to(state, i - Index(1), at.STARVING, where(load(state, i, at.HOLDER) > 0.0, 0.0, lost))
    if stops is None and line[i, at.SERVERS] > 1:
        down = line[i, at.SERVERS] - up
        expected = (down - 1.0) * dt * line[i, at.REPAIR_RATE] - aged * line[i, at.FAILURE_RATE]
        add_to(state, i, at.BY_DOWN, 0.0 - down * expected)

    fill, net = load(state, i, at.FILL), load(state, i, at.NET)
    end = smaller(larger(fill + net * dt * line[i, at.PER_SIZE], 0.0), 1.0)
    end = where(load(state, i, at.UNTIL) <= dt, where(net > 0.0, 1.0, 0.0), end)
    store(state, i, at.FILL, end)
    both = fill + end
    add_to(state, i, at.CONTENT, both * (dt * 0.5))
    add_to(state, i, at.EMPTY, where(both <= 0.0, dt, 0.0))
    add_to(state, i, at.FULL, where(both >= 2.0, dt, 0.0))
