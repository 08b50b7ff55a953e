"""The cheapest buffers and machine counts for a production line, verified by simulation.

The names in ``__all__`` are the whole public interface. Each loads on first use.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from bufferopt.shadowing import require_own_evaluator

if TYPE_CHECKING:
    from bufferopt.errors import InputError, OutOfReachError
    from bufferopt.examples import example
    from bufferopt.model import Line, Station, Stop
    from bufferopt.questions.check import check
    from bufferopt.questions.compare import compare
    from bufferopt.questions.evaluate import evaluate
    from bufferopt.questions.fit import fit
    from bufferopt.questions.search import search
    from bufferopt.questions.sensitivity import sensitivity
    from bufferopt.questions.size import size
    from bufferopt.questions.sweep import sweep
    from bufferopt.results.check import Check
    from bufferopt.results.comparison import Comparison
    from bufferopt.results.design import Design
    from bufferopt.results.evaluation import Evaluation
    from bufferopt.results.fit import Fit
    from bufferopt.results.frontier import Frontier
    from bufferopt.results.sensitivity import Sensitivity
    from bufferopt.results.sweep import Sweep
    from bufferopt.tables import read_line, write_line
    from bufferopt.version import __version__

_HOMES = {
    "Check": "results.check",
    "Comparison": "results.comparison",
    "Design": "results.design",
    "Evaluation": "results.evaluation",
    "Fit": "results.fit",
    "Frontier": "results.frontier",
    "InputError": "errors",
    "Line": "model",
    "OutOfReachError": "errors",
    "Sensitivity": "results.sensitivity",
    "Station": "model",
    "Stop": "model",
    "Sweep": "results.sweep",
    "__version__": "version",
    "check": "questions.check",
    "compare": "questions.compare",
    "evaluate": "questions.evaluate",
    "example": "examples",
    "fit": "questions.fit",
    "read_line": "tables",
    "search": "questions.search",
    "sensitivity": "questions.sensitivity",
    "size": "questions.size",
    "sweep": "questions.sweep",
    "write_line": "tables",
}

__all__ = [
    "Check",
    "Comparison",
    "Design",
    "Evaluation",
    "Fit",
    "Frontier",
    "InputError",
    "Line",
    "OutOfReachError",
    "Sensitivity",
    "Station",
    "Stop",
    "Sweep",
    "__version__",
    "check",
    "compare",
    "evaluate",
    "example",
    "fit",
    "read_line",
    "search",
    "sensitivity",
    "size",
    "sweep",
    "write_line",
]

if not TYPE_CHECKING:  # a type checker would take every misspelt name for a lazy one

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'bufferopt' has no attribute {name!r}")
        require_own_evaluator()
        return getattr(import_module(f"bufferopt.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return __all__
