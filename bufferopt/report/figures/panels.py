"""Small charts side by side, on common axes."""

from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

from bufferopt.report.figures.lettering import shorten
from bufferopt.report.figures.sheet import BLUE, ORANGE, SOFT, Sheet
from bufferopt.report.panels import Panel, Panels

_HEIGHT, _ABOVE, _BELOW, _LEFT, _RIGHT = 1.35, 0.26, 0.3, 0.6, 0.15  # inches


def draw_panels(chart: Panels, sheet: Sheet) -> None:
    seen, fitted = Line2D([], [], color=BLUE, marker="o", ms=4, ls=""), Line2D([], [], color=ORANGE, lw=2)
    sheet.legend([(seen, "In the log"), (fitted, chart.fitted_label)])
    sheet.paragraph(chart.y_axis, color=SOFT)
    across = 1 if sheet.is_narrow else min(len(chart.panels), 2 if len(chart.panels) == 4 else 3)
    width = sheet.width / across
    for index, panel in enumerate(chart.panels):
        column = index % across
        sheet.skip(-_HEIGHT - _BELOW if column else _ABOVE)
        axes = sheet.axes(
            _HEIGHT, left=column * width + _LEFT, right=(across - 1 - column) * width + _RIGHT, below=_BELOW
        )
        axes.set_title(shorten(panel.name, width - _LEFT - _RIGHT), loc="left", size=9, weight="bold", pad=4)
        _plot(panel, chart, axes)
    sheet.paragraph(chart.x_axis, centre=(sheet.width + _LEFT) / 2, color=SOFT)


def _plot(panel: Panel, chart: Panels, axes: Axes) -> None:
    x, y = ([value for each in chart.panels for value in getattr(each.seen, name)] for name in "xy")
    axes.plot(panel.fitted.x, panel.fitted.y, color=ORANGE, lw=2)
    axes.plot(panel.seen.x, panel.seen.y, "o" if chart.is_logarithmic else "o-", color=BLUE, ms=2.5, lw=0.7)
    if chart.is_logarithmic:
        axes.set(xscale="log", yscale="log", xlim=(min(x) / 1.5, max(x) * 1.5), ylim=(min(y) / 2, 1.5))
    else:
        axes.set(xlim=(min(x) - 0.5, max(x) + 0.5), ylim=(0, 1.1 * max(y) or 1))
    for axis, spelt in ((axes.xaxis, lambda v, _: f"{v:,g}"), (axes.yaxis, lambda v, _: f"{100 * v:g}%")):
        if chart.is_logarithmic:
            low, high = axis.get_view_interval()
            axis.set_major_locator(LogLocator(subs=(1,) if high > 30 * low else (1, 2, 5), numticks=6))
        else:
            axis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10], integer=axis is axes.xaxis))
        axis.set_minor_locator(NullLocator())
        axis.set_major_formatter(FuncFormatter(spelt))
    axes.grid(True)
