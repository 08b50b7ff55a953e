"""What every question goes through: read the files, check the outputs, ask, print, save."""

import json
import sys
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Generic, TypeVar

from bufferopt.cli.options import Output, Reading
from bufferopt.cli.streams import ReaderGoneError, encoding_of, say, tell
from bufferopt.errors import InputError, OutOfReachError
from bufferopt.files import expanded

if TYPE_CHECKING:
    from bufferopt.model import Line
    from bufferopt.results.base import Answer

Given = TypeVar("Given", bound="Answer")


@dataclass(frozen=True)
class Saving(Generic[Given]):
    """A file that the user asked for."""

    path: Path
    write: Callable[[Given, Path], None]


@dataclass(frozen=True)
class Request:
    files: Sequence[str]
    output: Output
    reading: Reading
    options: Mapping[str, Any] = field(default_factory=dict)

    def line(self, *, needs_mttr: bool = True) -> "Line":
        from bufferopt.tables import read_line

        sheet, *more = self._sheets
        if more:
            raise InputError("this command takes one --sheet. Use `compare` for several")
        return read_line(self.files[0], sheet=sheet, needs_mttr=needs_mttr, **self.reading.keywords())

    def layouts(self) -> "list[Line]":
        from bufferopt.tables import read_layouts

        found = [
            line
            for file in self.files
            for sheet in self._sheets
            for line in read_layouts(file, sheet=sheet, **self.reading.keywords()).values()
        ]
        # A file without sheets gives the same line for each sheet asked for.
        return (
            list({(x.source and x.source.name, x.name): x for x in found}.values())
            if self._sheets[1:]
            else found
        )

    def table(self) -> "list[Saving[Any]]":
        """--output as the result's table."""
        from bufferopt.tables import check_output, write_table

        if (path := self.output.output) is None:
            return []
        check_output(path)
        self._spare_inputs(path)
        return [Saving(path, lambda result, path: write_table(result.to_frame(), path))]

    def line_file(
        self, path: Path | None, given: "Line", design: Callable[[Any], "Line"]
    ) -> "list[Saving[Any]]":
        """A design of the ``given`` line. It may replace the line file, unless rows would go with it."""
        from bufferopt.tables import check_line_output, write_line

        if path is None:
            return []
        check_line_output(given, path)
        if any(station.alternatives for station in given.stations):
            self._spare_inputs(path)
        return [Saving(path, lambda result, path: write_line(design(result), path))]

    def answer(
        self, question: Callable[..., Given], savings: Sequence[Saving[Given]], **keywords: Any
    ) -> None:
        savings = [*savings, *self._report(keywords)]
        if len({expanded(saving.path).resolve() for saving in savings}) < len(savings):
            raise InputError(f"two outputs would both be written to {savings[0].path}")
        if not self.options:  # nothing is computed, so nothing heavy is loaded
            return self._deliver(question(**keywords), savings)
        from bufferopt.cli.progress import showing_progress

        with showing_progress() as progress:
            result = question(**keywords, **{**self.options, "progress": progress})
        return self._deliver(result, savings)

    def _deliver(self, result: Given, savings: Sequence[Saving[Given]]) -> None:
        """The answer comes first, and no failure keeps the rest from being tried."""
        failures: list[Exception] = []
        text = (_as_json if self.output.as_json else _as_text)(result, self.output.show_columns)
        try:
            say(text)
        except (InputError, ReaderGoneError) as error:
            failures.append(error)
        for saving in savings:
            try:
                saving.write(result, saving.path)
                tell(f"Wrote {saving.path}")
            except (InputError, OutOfReachError) as error:
                failures.append(error)
        for failure in failures[:-1]:
            if not isinstance(failure, ReaderGoneError):
                tell(f"Error: {failure}")
        if failures:
            raise failures[-1]

    @property
    def _sheets(self) -> Sequence[str | None]:
        return self.reading.sheet or [None]

    def _report(self, keywords: dict[str, Any]) -> "list[Saving[Any]]":
        from bufferopt.results.base import REPORT_SUFFIXES
        from bufferopt.tables import check_output

        if (path := self.output.report) is None:
            return []
        check_output(path, REPORT_SUFFIXES)
        self._spare_inputs(path)
        # The page's command should read as the user's did, with 1350/h and not 22.5.
        typed: dict[str, object] = {name: value for name, value in keywords.items() if isinstance(value, str)}
        typed |= {
            "files": list(self.files),
            **{name: value for name, value in asdict(self.reading).items() if value},
        }

        def write(result: "Answer", path: Path) -> None:
            replace(result, options={**result.options, **typed}).report(path)

        return [Saving(path, write)]

    def _spare_inputs(self, path: Path) -> None:
        path = expanded(path)
        if path.exists() and any(path.samefile(expanded(file)) for file in self.files):
            raise InputError(
                f"cannot write {path}: it is an input file, which would be lost. Choose another name"
            )


def _as_json(result: "Answer", columns: bool) -> str:
    readings = {name: [*map(asdict, each)] for name, each in result.readings.items()}
    return json.dumps(result.to_dict() | ({"readings": readings} if columns else {}), indent=2)


def _as_text(result: "Answer", columns: bool) -> str:
    from rich.console import Console

    from bufferopt.report.terminal import as_text

    console = Console()
    styled = console.is_terminal and not (
        console.no_color or console.is_dumb_terminal or console.legacy_windows
    )
    return as_text(
        result.describe(columns=columns), width=console.width, encoding=encoding_of(sys.stdout), styled=styled
    )
