"""The answer of `sensitivity`."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import TYPE_CHECKING

from bufferopt.model import Line
from bufferopt.report import wording as w
from bufferopt.report.charts import Entry, Ranking
from bufferopt.report.description import Column, Description, Table
from bufferopt.results import parts
from bufferopt.results.base import Result

if TYPE_CHECKING:
    from pandas import DataFrame

_CHARTED, _LISTED = 15, 30


@dataclass(frozen=True, kw_only=True)
class Change:
    station: str
    change: str
    """What changes: "mtbf", "mttr", "speed", "buffer" or "servers"."""
    description: str
    """The change in words, such as "MTBF × 2"."""
    throughput: float
    gain: float
    """Relative: 0.01 is 1% more throughput."""
    gain_ci95: float | None
    cost: float | None
    """None where the line gives no price for the change."""
    gain_per_cost: float | None


@dataclass(frozen=True, kw_only=True, repr=False)
class Sensitivity(Result):
    line: Line = field(repr=False)
    throughput: float
    """Of the line as drawn."""
    throughput_ci95: float | None
    bottleneck: str
    converged: bool
    changes: tuple[Change, ...]
    """By falling gain."""

    def to_frame(self) -> "DataFrame":
        """One row for each change, by falling gain."""
        return parts.frame([asdict(change) for change in self.changes], self.time_unit)

    _command = "sensitivity"

    def _inputs(self) -> Mapping[str, Line]:
        return {self.line.name: self.line}

    def _describe(self) -> Description:
        rate = w.rate_unit(self.time_unit)
        today = f"As drawn the line makes {w.estimate(self.throughput, self.throughput_ci95)} {rate}"
        return Description(
            title=f"Improvements to {self.line.name}",
            answer=(_best(self), f"{today}, and its bottleneck is {self.bottleneck}."),
            findings=_best_buy(self),
            warnings=parts.unsettled(self.notes, self.converged),
            body=(_chart(self), parts.diagram("The line as drawn", self.line, self.bottleneck), _table(self)),
            basis=parts.basis(self.method, simulated=self.throughput_ci95 is not None),
        )


def _best(result: Sensitivity) -> str:
    best = result.changes[0]
    if best.gain <= max(best.gain_ci95 or 0.0, 1e-9):
        return "No single change gains anything that can be measured."
    return (
        f"The best single change is {best.description} at {best.station}: it gains "
        f"{w.figure(100 * best.gain, 3)}%, for {w.figure(best.throughput)} {w.rate_unit(result.time_unit)}."
    )


def _best_buy(result: Sensitivity) -> tuple[str, ...]:
    priced = [c for c in result.changes if c.gain_per_cost and c.gain > (c.gain_ci95 or 0.0)]
    if not priced:
        return ()
    best = max(priced, key=lambda change: change.gain_per_cost or 0.0)
    return (
        f"Of the changes that have a price, {best.description} at {best.station} gains most for its cost: "
        f"{w.figure(100 * best.gain, 2)}% for {w.amount(best.cost)}.",
    )


def _chart(result: Sensitivity) -> Ranking:
    changes = result.changes[:_CHARTED]
    some = f"The best {_CHARTED} of {len(result.changes)}. " * (len(changes) < len(result.changes))
    return Ranking(
        title="The largest gains",
        entries=tuple(
            Entry(
                label=change.station,
                detail=change.description,
                value=100 * change.gain,
                ci95=change.gain_ci95 and 100 * change.gain_ci95,
                text=w.signed(w.percent(change.gain, 2)),
                stressed=change.station == result.changes[0].station,
            )
            for change in changes
        ),
        axis="Gain in throughput (%)",
        bars=True,
        caption=f"{some}Dark bars are changes at {changes[0].station}."
        + " Whiskers are 95% intervals." * bool(changes[0].gain_ci95),
    )


def _table(result: Sensitivity) -> Table:
    changes = result.changes
    places = min(5, max(2, w.decimals(100 * changes[0].gain, 2)))

    def gain(change: Change) -> str:
        half = "" if change.gain_ci95 is None else f" ± {100 * change.gain_ci95:.{places}f}"
        return w.signed(f"{100 * change.gain:z.{places}f}") + half

    columns = [
        Column("Station", tuple(change.station for change in changes), words=True),
        Column("Change", tuple(change.description for change in changes), words=True),
        Column("Gain (%)", tuple(map(gain, changes))),
        Column("Throughput", w.figures([change.throughput for change in changes])),
    ]
    if costs := [change.cost for change in changes if change.cost]:
        per = 10 ** len(str(int(min(costs))))  # a round cost, so that the figures need few decimals
        returns = [c.gain_per_cost and 100 * per * c.gain_per_cost for c in changes]
        columns.append(Column("Cost", tuple(w.amount(change.cost) for change in changes)))
        columns.append(Column(f"Gain (%) per {per:,} spent", w.figures(returns, 3)))
    return Table(
        title="Every change",
        columns=tuple(columns),
        marked=(0,),
        brief=_LISTED,
        caption="Each change is made alone, so gains do not add up. "
        f"Throughput is in {w.rate_unit(result.time_unit)}.",
    )
