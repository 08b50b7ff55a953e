"""The `sensitivity` command."""

from typing import Annotated

import bufferopt as bo
from bufferopt.cli.asking import Request
from bufferopt.cli.options import RATE, LineFile, Output, Reading, option
from bufferopt.questions.support.options import SizingOptions


def sensitivity(
    file: LineFile,
    *,
    target: Annotated[
        str | None,
        option(f"Also give the cost that each change saves in making this throughput. {RATE}", "RATE"),
    ] = None,
    mtbf_factor: Annotated[float, option("Multiply a station's MTBF by X.", "X", panel="Changes")] = 2,
    mttr_factor: Annotated[float, option("Multiply its MTTR by X.", "X", panel="Changes")] = 0.5,
    speed_factor: Annotated[float, option("Multiply its speed by X.", "X", panel="Changes")] = 1.1,
    scrap_factor: Annotated[float, option("Multiply its scrap by X.", "X", panel="Changes")] = 0.5,
    cycle_cv_factor: Annotated[
        float, option("Multiply the spread of its cycle time by X.", "X", panel="Changes")
    ] = 0.5,
    places: Annotated[
        float | None,
        option(
            "Add N places to the buffer after it. Default: 25, or what suits the line.", "N", panel="Changes"
        ),
    ] = None,
    machines: Annotated[int, option("Add N machines to it.", "N", panel="Changes")] = 1,
    pallets: Annotated[
        int | None,
        option("Add N pallets to a loop, and take N away. Default: a tenth of them.", "N", panel="Changes"),
    ] = None,
    no_stops: Annotated[
        bool, option("Do not halve and remove each kind of stop.", None, "--no-stops", panel="Changes")
    ] = False,
    output: Output,
    reading: Reading,
    options: SizingOptions,
) -> None:
    """Which single improvement gains most?

    Tries each change at every station, one at a time, and ranks them by the throughput gained. Where the file
    names kinds of stop, it shows which of them costs the line most.
    """
    request = Request([file], output, reading, options)
    line = request.line()
    request.answer(
        bo.sensitivity,
        request.table(),
        line=line,
        target=target,
        mtbf_factor=mtbf_factor,
        mttr_factor=mttr_factor,
        speed_factor=speed_factor,
        scrap_factor=scrap_factor,
        cycle_cv_factor=cycle_cv_factor,
        places=places,
        machines=machines,
        pallets=pallets,
        stops=not no_stops,
    )
