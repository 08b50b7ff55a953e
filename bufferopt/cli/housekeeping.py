"""The commands that answer no question: the examples, and the upkeep of the cache."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from bufferopt.cli.groups import SectionedCommand
from bufferopt.cli.options import CacheFolder, Json, option
from bufferopt.cli.streams import say
from bufferopt.errors import InputError
from bufferopt.examples import DESCRIPTIONS, example_text
from bufferopt.files import expanded
from bufferopt.report.wording import count, printable

if TYPE_CHECKING:
    from bufferopt.cache import CacheInfo

EXAMPLES = "\n\n".join(f"{name}: {what}." for name, what in DESCRIPTIONS.items())

cache = typer.Typer(rich_markup_mode=None, help="Look after the stored evaluations.", no_args_is_help=True)


def example(
    name: Annotated[str, typer.Argument(metavar="[NAME]", help="One of the examples below.")] = "appliance",
    output: Annotated[
        Path | None, option("A .csv, .tsv, .xlsx or .parquet file. Default: NAME.csv here.", "FILE")
    ] = None,
    force: Annotated[bool, option("Replace a file that holds something else.", None, "--force")] = False,
) -> None:
    """Write a starter line file."""
    from bufferopt import examples, tables

    text = example_text(name).encode()
    path = output or Path(f"{name}.csv")
    tables.check_output(path)
    if expanded(path).exists() and not force:
        if not _holds(path, name):
            raise InputError(
                f"{path} already exists. Choose another name with --output, or replace it with --force"
            )
        say(printable(f"{path} already holds {DESCRIPTIONS[name]}."))
        return
    if path.suffix.lower() == ".csv":
        with tables.atomic_write(path) as file:
            file.write(text)
    else:
        tables.write_line(examples.example(name), path)
    say(printable(f"Wrote {path}: {DESCRIPTIONS[name]}."))


def _holds(path: Path, name: str) -> bool:
    """Whether the file is this example. Workbooks with the same cells differ in their bytes."""
    from bufferopt import examples, tables

    try:
        if path.suffix.lower() != ".csv":
            return tables.read_line(path) == examples.example(name)
        text = example_text(name).encode()
        with expanded(path).open("rb") as file:
            return file.read(len(text) + 1) == text
    except (OSError, InputError):
        return False


@cache.command(cls=SectionedCommand)
def info(folder: CacheFolder = None, as_json: Json = False) -> None:
    """Show where the cache is and how much it holds."""
    from bufferopt.cache import info

    _show(info(folder), "The cache holds {contents} in {folder}", as_json)


@cache.command(cls=SectionedCommand)
def compact(folder: CacheFolder = None, as_json: Json = False) -> None:
    """Merge its files, which also happens by itself now and then."""
    from bufferopt.cache import compact

    _show(compact(folder), "The cache now holds {contents} in {folder}", as_json)


@cache.command(cls=SectionedCommand)
def clear(folder: CacheFolder = None, as_json: Json = False) -> None:
    """Remove the stored evaluations, and no other file."""
    from bufferopt.cache import clear

    _show(clear(folder), "Removed {contents} from {folder}", as_json)


def _show(state: "CacheInfo", sentence: str, as_json: bool) -> None:
    from rich.filesize import decimal

    if as_json:
        say(json.dumps(asdict(state), indent=2))
        return
    contents = (
        f"{count(state.evaluations, 'evaluation')} ({count(state.files, 'file')}, {decimal(state.bytes)})"
    )
    say(printable(sentence.format(contents=contents, folder=state.folder)))
    for note in state.notes:
        say(printable(f"Note: {note}"))
