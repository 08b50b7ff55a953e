"""What the cache costs as it grows: python -m studies.cache_speed [--rows N]

The rows are variants of the appliance line with random figures, written as runs write them.
"""

import argparse
import tempfile
import time
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial

import numpy as np

from bufferopt.cache import compact, info
from bufferopt.cache.folder import Folder
from bufferopt.cache.store import Store
from evaluator.decomposition import Refined
from evaluator.line import Line
from studies.lines import appliance_line

BATCH = 100
ORACLE, LINE = Refined(), appliance_line()


def variant(number: int) -> Line:
    return Line(LINE.stations, (number % 1000, number // 1000, *LINE.sizes[2:]))


def milliseconds(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return 1e3 * (time.process_time() - start)


def fill(store: Store, numbers: Iterable[int]) -> None:
    generator, model = np.random.default_rng(0), ORACLE.evaluate(LINE)
    for number in numbers:
        a, b, c, d, e, f, g = map(tuple, generator.random((7, 6)).tolist())
        figures = replace(
            model, working=a, starved=b, blocked=c, down=d, mean_content=e[:5], empty=f[:5], full=g[:5]
        )
        store.add(ORACLE, variant(number), figures)
    store.flush()


def look_up(store: Store, numbers: Iterable[int], *, stored: bool) -> float:
    asked = [(ORACLE, variant(number)) for number in numbers]
    start = time.process_time()
    found = store.find(asked)
    seconds = time.process_time() - start
    if any((answer is not None) != stored for answer in found):
        raise RuntimeError("the cache missed a stored row, or found one that was never stored")
    return 1e3 * seconds


def report(folder: str, rows: int) -> None:
    scattered = np.random.default_rng(1).choice(rows, BATCH, replace=False).tolist()
    times = []
    for _ in range(5):
        store = Store(Folder(folder))
        times.append(
            [
                look_up(store, [rows], stored=False),
                look_up(store, range(rows, rows + BATCH), stored=False),
                look_up(store, range(rows // 2, rows // 2 + BATCH), stored=True),
                look_up(store, scattered, stored=True),
            ]
        )
    held = info(folder)
    cells = " | ".join(f"{median:.1f} ms" for median in np.median(times, axis=0))
    print(f"| {held.evaluations:,} | {held.files} | {held.bytes / 1e6:.1f} | {cells} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=1_000_000)
    rows = max(parser.parse_args().rows, 2000)
    batches = " | ".join(f"{BATCH} {kind}" for kind in ("misses", "hits of one run", "scattered hits"))
    print(f"| Rows | Files | MB | First look-up | {batches} |")
    print("| ---: " * 7 + "|")
    with tempfile.TemporaryDirectory() as folder:
        store = Store(Folder(folder))
        fill(store, range(1000))
        report(folder, 1000)
        writing = milliseconds(partial(fill, store, range(1000, rows))) / (rows - 1000)
        report(folder, rows)
        compacting = milliseconds(partial(compact, folder))
        report(folder, rows)
    computing = milliseconds(lambda: [ORACLE.evaluate(variant(150_000 + n)) for n in range(BATCH)])
    print(f"\nCPU time. Computing {BATCH} of these rows with `refined`: {computing:.0f} ms.")
    print(f"Making and writing {BATCH}, merges included: {BATCH * writing:.0f} ms.")
    print(f"Compacting, between the last two rows of the table: {compacting / 1e3:.1f} s.")


if __name__ == "__main__":
    main()
