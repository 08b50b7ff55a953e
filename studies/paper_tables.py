"""The paper's Tables 10 to 12 beside our figures.

python -m studies.paper_tables
"""

from typing import NamedTuple

from evaluator.decomposition import Fleuren, Refined
from evaluator.simulation import Simulator
from studies.markdown import table
from studies.paper import Case, table10, table12


class Ours(NamedTuple):
    fleuren: float
    refined: float
    simulate: float


def evaluate(cases: list[Case]) -> list[Ours]:
    oracles = Fleuren(), Refined(), Simulator()
    return [Ours(*(oracle.evaluate(case.line).throughput for oracle in oracles)) for case in cases]


def percent(value: float, reference: float) -> str:
    return f"{100 * (value / reference - 1):+.2f}"


def throughputs(cases: list[Case], results: list[Ours], digits: int) -> str:
    """Each of our figures is followed by how far it is from the column before it."""
    header = ("Case", "Paper, approx.", "fleuren", "%", "Paper, sim.", "simulate", "%", "refined", "%")
    rows = [
        (
            case.name,
            f"{case.approximated:.{digits}f}" + (f" (printed as {case.misprint})" if case.misprint else ""),
            f"{ours.fleuren:.{digits}f}",
            percent(ours.fleuren, case.approximated),
            f"{case.simulated:.{digits}f}",
            f"{ours.simulate:.{digits}f}",
            percent(ours.simulate, case.simulated),
            f"{ours.refined:.{digits}f}",
            percent(ours.refined, ours.simulate),
        )
        for case, ours in zip(cases, results, strict=True)
    ]
    return table(header, rows)


def gains(cases: list[Case], results: list[Ours]) -> str:
    rows = [
        (
            case.name,
            f"{case.gain:+.2f}" + (" (from the misprint)" if case.misprint else ""),
            *map(percent, ours, results[0]),
        )
        for case, ours in zip(cases[1:], results[1:], strict=True)
    ]
    return table(("Change", "Paper", *Ours._fields), rows)


def main() -> None:
    small, appliance = table10(), table12()
    print("Table 10: throughput of the three-station lines of Table 9\n")
    print(throughputs(small, evaluate(small), digits=4))
    results = evaluate(appliance)
    print("\nTable 11: gain in % from one improvement to the appliance line\n")
    print(gains(appliance, results))
    print("\nTable 12: throughput of the appliance line after each\n")
    print(throughputs(appliance, results, digits=2))


if __name__ == "__main__":
    main()
