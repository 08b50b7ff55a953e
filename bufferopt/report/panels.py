"""A small chart for each station, of what a log shows against what was fitted to it."""

from dataclasses import dataclass

from bufferopt.report.charts import Chart


@dataclass(frozen=True)
class Series:
    x: tuple[float, ...]
    y: tuple[float, ...]
    """Shares, from 0 to 1."""


@dataclass(frozen=True)
class Panel:
    name: str
    seen: Series
    fitted: Series


@dataclass(frozen=True, kw_only=True)
class Panels(Chart):
    panels: tuple[Panel, ...]
    x_axis: str
    y_axis: str
    fitted_label: str
    is_logarithmic: bool = False
