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
Step = Annotated[int, option("Size buffers in multiples of N places.", "N")]
NoVerify = Annotated[bool, option("Skip the simulation, and give an estimate.", None, "--no-verify")]
Timeout = Annotated[float | None, option("Stop after S seconds with the best so far.", "S", panel="Search")]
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


@dataclass(frozen=True, kw_only=True)
class Model:
    method: Annotated[
        str | None,
        option(
            "refined (the default: a fast estimate), simulate (gives an interval) "
            "or fleuren (the published method, less accurate).",
            "NAME",
            panel="Model",
        ),
    ] = None
    clock: Annotated[
        str,
        option(
            "When a machine ages: operating (while it runs), proportional (to its rate) or time (always).",
            "NAME",
            panel="Model",
        ),
    ] = "operating"
    precision: Annotated[
        float | None,
        option("Half-width of a simulation's 95% interval: 0.001 is 0.1% of throughput.", "P", panel="Model"),
    ] = None
    seed: Annotated[int, option("The same seed gives the same answer.", "N", panel="Model")] = 0


@dataclass(frozen=True, kw_only=True)
class Computing:
    cache: CacheFolder = None
    no_cache: Annotated[
        bool, option("Neither read nor keep evaluations.", None, "--no-cache", panel="Computing")
    ] = False
    workers: Annotated[int | None, option("Local cores to use. Default: all.", "N", panel="Computing")] = None
    scheduler: Annotated[
        str | None,
        option("Compute on a Dask cluster, such as tcp://host:8786.", "ADDRESS", panel="Computing"),
    ] = None

    def keywords(self) -> dict[str, Any]:
        """--no-cache wins, so that it can be added to a command that names a cache."""
        cache = False if self.no_cache else self.cache or True
        return {"cache": cache, "workers": self.workers, "scheduler": self.scheduler}


@dataclass(frozen=True, kw_only=True)
class Effort:
    timeout: Timeout = None
    trials: Annotated[int | None, option("Try at most N designs.", "N", panel="Search")] = None
    study: Annotated[
        str | None,
        option(
            "Keep the trials in an Optuna journal file or database, and resume from it.",
            "PATH_OR_URL",
            panel="Search",
        ),
    ] = None
    sampler: Annotated[
        str | None, option("A stock sampler in place of ours: tpe, nsga2 or random.", "NAME", panel="Search")
    ] = None
