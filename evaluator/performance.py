"""What an oracle says of a line."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Performance:
    """Long-run figures, in the line's own units. Every field is a plain Python value."""

    throughput: float
    converged: bool
    """A decomposition settled, or a simulation warmed up and reached its precision."""
    effort: int
    """Subsystem solves of a decomposition, or events of a simulation."""

    # Shares of each station's capacity, which sum to 1.
    working: tuple[float, ...]
    starved: tuple[float, ...]
    blocked: tuple[float, ...]
    down: tuple[float, ...]

    # For each buffer. One of size 0 counts as the limit of small ones.
    mean_content: tuple[float, ...]
    empty: tuple[float, ...]
    full: tuple[float, ...]

    # Half-widths of 95% intervals; None from a decomposition.
    throughput_ci95: float | None = None
    wip_ci95: float | None = None
    replications: tuple[float, ...] = ()
    """Independent estimates of throughput. They pair up between runs on common random numbers."""

    # Change per added place in each buffer, where the oracle was asked for slopes. They are good
    # enough to split a total between buffers, not to report as a gain.
    throughput_slopes: tuple[float, ...] = ()
    wip_slopes: tuple[float, ...] = ()

    @property
    def wip(self) -> float:
        return float(sum(self.mean_content))

    @property
    def lead_time(self) -> float:
        return self.wip / self.throughput

    @property
    def bottleneck(self) -> int:
        """The index of the station that waits least for the others."""
        waiting = [round(a + b, 9) for a, b in zip(self.starved, self.blocked, strict=True)]
        return waiting.index(min(waiting))
