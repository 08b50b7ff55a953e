"""A description as text for a terminal."""

import io

from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.table import Table as RichTable
from rich.text import Text

from bufferopt.report.description import Column, Description, KeyFigure, Table
from bufferopt.report.wording import encodable, printable

_PROSE_WIDTH = 100
_NARROWEST_WORDS = 12
_GAP = 2


def as_text(
    description: Description, *, width: int = 80, encoding: str = "utf-8", styled: bool = False
) -> str:
    """``styled`` adds the escape codes for bold and colour."""
    sheet = _Sheet(width, encoding, styled)
    sheet.prose(description.title, "bold")
    sheet.gap()
    for sentence in description.answer:
        sheet.prose(sentence)
    for table in description.main_tables:
        sheet.gap()
        sheet.table(table)
    if description.key_figures:
        sheet.gap()
        sheet.key_figures(description.key_figures)
    if description.findings:
        sheet.gap()
    for sentence in description.findings:
        sheet.prose(sentence)
    sheet.gap()
    for sentence in description.warnings:
        sheet.prose(f"Note: {sentence}", "yellow")
    for sentence in description.assumed:
        sheet.prose(sentence, "dim")
    sheet.prose(description.basis, "dim")
    return sheet.written()


def _two_lines(title: str) -> int:
    """The least width at which a title takes two lines."""
    words = title.split()
    splits = ((" ".join(words[:cut]), " ".join(words[cut:])) for cut in range(len(words) + 1))
    return min(max(map(cell_len, lines)) for lines in splits)


class _Sheet:
    def __init__(self, width: int, encoding: str, styled: bool) -> None:
        self._width, self._encoding = width, encoding
        self._file = io.StringIO()
        self._console = Console(
            file=self._file,
            width=width,
            height=25,  # without one, Rich takes any dumb terminal to be 80 wide
            color_system="standard" if styled else None,
            force_jupyter=False,
            legacy_windows=False,
        )

    def written(self) -> str:
        lines = encodable(self._file.getvalue(), self._encoding).splitlines()
        return "\n".join(line.rstrip() for line in lines)

    def gap(self) -> None:
        self._console.line()

    def prose(self, words: str, style: str = "") -> None:
        self._console.print(self._text(words, style), width=min(self._width, _PROSE_WIDTH))

    def key_figures(self, figures: tuple[KeyFigure, ...]) -> None:
        grid = RichTable.grid(padding=(0, _GAP))
        grid.add_column(no_wrap=True)
        grid.add_column(overflow="fold")
        grid.add_column(overflow="fold")
        for key in figures:
            value = Text.assemble(self._text(key.value, "bold"), " ", self._text(key.unit))
            grid.add_row(self._text(key.label), value, self._text(key.aside))
        self._console.print(grid)

    def table(self, table: Table) -> None:
        first, *more = table.split(self._width + _GAP, lambda c: self._needs(c, table.brief)[2] + _GAP)
        self._grid(first)
        for part in more:
            self.gap()
            self._grid(part)
        if caption := table.caption_for(table.brief):
            self.prose(caption, "dim")

    def _grid(self, table: Table) -> None:
        widths = self._widths(table)
        grid = RichTable(
            box=box.SIMPLE,
            show_edge=False,
            padding=(0, _GAP - 1, 0, 0),
            pad_edge=False,
            show_footer=table.has_totals,
        )
        for column, width in zip(table.columns, widths, strict=True):
            grid.add_column(
                self._text(column.title),
                self._text(column.total),
                justify="left" if column.words else "right",
                overflow="fold",
                width=width,
            )
        for index, row in enumerate(table.rows(table.brief)):
            grid.add_row(*map(self._text, row), style="bold" if index in table.marked else None)
        # A table that cannot fit runs over the edge, as Rich would otherwise cut its numbers.
        self._console.width = max(self._width, sum(widths) + _GAP * len(widths))
        self._console.print(grid)
        self._console.width = self._width

    def _widths(self, table: Table) -> list[int]:
        """Titles wrap first, then words. Numbers never do."""
        titles, cells, least = zip(*(self._needs(c, table.brief) for c in table.columns), strict=True)
        widths = list(map(max, titles, cells))
        room = self._width - _GAP * (len(widths) - 1)
        if sum(widths) > room:
            widths = [
                max(c, x, _two_lines(column.title))
                for c, x, column in zip(cells, least, table.columns, strict=True)
            ]
        if sum(widths) > room:
            widths = list(map(max, cells, least))
        while sum(widths) > room and (loose := [i for i, width in enumerate(widths) if width > least[i]]):
            widths[max(loose, key=lambda i: widths[i])] -= 1
        return widths

    def _needs(self, column: Column, rows: int | None) -> tuple[int, int, int]:
        """The widths of a column's title and of its cells, and the least that it can do with."""
        title = self._text(column.title).plain
        cells = max(self._text(cell).cell_len for cell in (*column.cells[:rows], column.total))
        word = min(max(map(cell_len, title.split()), default=0), _NARROWEST_WORDS)
        return cell_len(title), cells, max(word, min(cells, _NARROWEST_WORDS) if column.words else cells)

    def _text(self, words: str, style: str = "") -> Text:
        """Text objects are never read as markup."""
        return Text(encodable(printable(words), self._encoding), style)
