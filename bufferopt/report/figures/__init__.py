"""Charts as matplotlib figures. Nothing here touches pyplot or leaves a setting changed."""

import io
from collections.abc import Sequence

from matplotlib.figure import Figure

from bufferopt.report import charts
from bufferopt.report.figures.bars import draw_buffers, draw_ranking, draw_shares, draw_side_by_side
from bufferopt.report.figures.curves import draw_curves
from bufferopt.report.figures.diagram import draw_diagram
from bufferopt.report.figures.histogram import draw_histogram
from bufferopt.report.figures.panels import draw_panels
from bufferopt.report.figures.sheet import SOFT, Sheet, house_style
from bufferopt.report.panels import Panels

WIDE, PHONE = 8.2, 3.7
"""Widths in inches."""


class NotebookFigure(Figure):
    """Shows in a notebook even where pyplot has never been imported."""

    def _repr_png_(self) -> bytes:
        file = io.BytesIO()
        with house_style():
            self.savefig(file, format="png")
        return file.getvalue()


def plot(all_charts: Sequence[charts.Chart]) -> Figure:
    """The charts one below the other, with their titles and captions."""
    with house_style():
        sheet = Sheet(NotebookFigure(), WIDE, margin=0.2)
        for chart in all_charts:
            sheet.paragraph(chart.title, size=12, weight="bold")
            _draw(chart, sheet)
            sheet.paragraph(chart.caption, size=8.5, color=SOFT)
            sheet.skip(0.2)
        return sheet.finish()


def bare_figure(chart: charts.Chart, width: float) -> Figure:
    """The chart alone, for a page that sets its words. Call it within ``house_style``."""
    sheet = Sheet(Figure(), width, margin=0.02)
    _draw(chart, sheet)
    return sheet.finish()


def _draw(chart: charts.Chart, sheet: Sheet) -> None:
    match chart:
        case charts.Diagram():
            draw_diagram(chart, sheet)
        case charts.Shares():
            draw_shares(chart, sheet)
        case charts.Buffers():
            draw_buffers(chart, sheet)
        case charts.Ranking():
            draw_ranking(chart, sheet)
        case charts.Curves():
            draw_curves(chart, sheet)
        case charts.BarsSideBySide():
            draw_side_by_side(chart, sheet)
        case charts.Histogram():
            draw_histogram(chart, sheet)
        case Panels():
            draw_panels(chart, sheet)
        case _:
            raise TypeError(f"there is no drawing for a {type(chart).__name__}")
