"""The `sensitivity` command."""

from typing import Annotated

import bufferopt as bo
from bufferopt.cli.asking import Request
from bufferopt.cli.options import (
    LineFile,
    NoVerify,
    Output,
    Reading,
    option,
)
from bufferopt.questions.support.options import Options


def sensitivity(
    file: LineFile,
    *,
    mtbf_factor: Annotated[float, option("Multiply a station's MTBF by X.", "X")] = 2,
    mttr_factor: Annotated[float, option("Multiply its MTTR by X.", "X")] = 0.5,
    speed_factor: Annotated[float, option("Multiply its speed by X.", "X")] = 1.1,
    places: Annotated[float, option("Add N places to the buffer after it.", "N")] = 25,
    machines: Annotated[int, option("Add N machines to it.", "N")] = 1,
    no_verify: NoVerify = False,
    output: Output,
    reading: Reading,
    options: Options,
) -> None:
    """Which single improvement gains most?

    Tries five changes at every station, one at a time, and ranks them by the throughput gained.
    """
    request = Request([file], output, reading, options)
    line = request.line()
    savings = request.table()
    factors = {"mtbf_factor": mtbf_factor, "mttr_factor": mttr_factor, "speed_factor": speed_factor}
    request.answer(
        bo.sensitivity, savings, line=line, places=places, machines=machines, verify=not no_verify, **factors
    )
