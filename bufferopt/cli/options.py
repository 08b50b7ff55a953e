"""The options that several commands share. Each is named as the library names it."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import typer

from bufferopt.errors import InputError


def option(help: str, metavar: str | None = None, *names: str, panel: str | None = None) -> Any:
    return typer.Option(*names, help=help, metavar=metavar, rich_help_panel=panel)


LineFile = Annotated[
    str,
    typer.Argument(
        metavar="LINE", help="A line file: CSV, a workbook or Parquet, with a row for each station."
    ),
]
CacheFolder = Annotated[
    Path | None,
    option(
        "Where evaluations are kept. Default: BUFFEROPT_CACHE, else your cache folder.",
        "DIR",
        "--cache",
        panel="Computing",
    ),
]
Json = Annotated[bool, option("Print one JSON object and nothing else.", None, "--json", panel="Output")]
RATE = "A rate is in the line's own unit, or has one: 22.5 or 1350/h."
TIME = "A time is in the line's own unit, or has one: 480 or 8h."
PERIOD = f"Also give the spread of output over a shift or week this long. {TIME}"


@dataclass(frozen=True, kw_only=True)
class Output:
    as_json: Json = False
    output: Annotated[
        Path | None, option("Save the table as .csv, .tsv, .xlsx or .parquet.", "FILE", panel="Output")
    ] = None
    report: Annotated[Path | None, option("Save one self-contained page.", "FILE.html", panel="Output")] = (
        None
    )
    show_columns: Annotated[
        bool, option("Also print how each column was read.", None, "--show-columns", panel="Output")
    ] = False


@dataclass(frozen=True, kw_only=True)
class Reading:
    sheet: Annotated[list[str] | None, option("The sheet of a workbook.", "NAME", panel="Line file")] = None
    encoding: Annotated[
        str | None, option("Of a text file, such as cp1250. Default: detected.", "NAME", panel="Line file")
    ] = None
    decimal: Annotated[
        str | None, option("The decimal mark, '.' or ','. Default: detected.", "MARK", panel="Line file")
    ] = None
    column: Annotated[
        list[str] | None,
        option(
            'Say what a column means, as in "Taktzeit=cycle time". May be repeated.',
            "HEADER=MEANING",
            panel="Line file",
        ),
    ] = None
    ignore_column: Annotated[
        list[str] | None,
        option("Leave a column out, with no caveat. May be repeated.", "HEADER", panel="Line file"),
    ] = None

    def keywords(self) -> dict[str, Any]:
        """For the reader, apart from the sheet."""
        pairs = [each.rpartition("=") for each in self.column or ()]  # a header may hold an equals sign
        for header, equals, meaning in pairs:
            if not header.strip() or not meaning.strip():
                given = header + equals + meaning
                raise InputError(f"--column takes HEADER=MEANING, as in 'Taktzeit=cycle time', not {given!r}")
        return {
            "encoding": self.encoding,
            "decimal": self.decimal,
            "columns": {header.strip(): meaning.strip() for header, _, meaning in pairs},
            "ignore_columns": self.ignore_column or (),
        }
