"""Tables that read in a terminal and paste into the docs."""

from collections.abc import Iterable, Sequence


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    cells = [list(header), *([str(cell) for cell in row] for row in rows)]
    widths = [max(3, *map(len, column)) for column in zip(*cells, strict=True)]
    cells.insert(1, ["-" * width for width in widths])
    return "\n".join(_joined(map(str.ljust, row, widths)) for row in cells)


def header(*titles: str) -> None:
    """Starts a table that is printed row by row, since a row can take minutes."""
    row(*titles)
    row("---", *["--:"] * (len(titles) - 1))


def row(*cells: object) -> None:
    print(_joined(map(str, cells)), flush=True)


def _joined(cells: Iterable[str]) -> str:
    return "| " + " | ".join(cells) + " |"
