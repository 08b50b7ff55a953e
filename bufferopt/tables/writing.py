"""Writing lines and result tables."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING

from bufferopt.model import Line
from bufferopt.tables.files import PathLike, atomic_write, check_output

if TYPE_CHECKING:
    from pandas import DataFrame


def line_frame(line: Line) -> "DataFrame":
    import pandas as pd

    rows = [
        {"station": s.name, **asdict(s), "buffer": b}
        for station, b in zip(line.stations, (*line.buffers, None), strict=True)
        for s in (station, *station.alternatives)
    ]
    return pd.DataFrame(rows).drop(columns=["name", "alternatives"])


def write_line(line: Line, path: PathLike) -> None:
    write_table(line_frame(line), path)


def write_table(frame: "DataFrame", path: PathLike) -> None:
    check_output(path)
    suffix = Path(path).suffix.lower()
    with atomic_write(path) as file:
        if suffix == ".parquet":
            frame.to_parquet(file, index=False)
        elif suffix == ".xlsx":
            frame.to_excel(file, index=False)
        else:
            frame.to_csv(file, index=False, sep="," if suffix == ".csv" else "\t")
