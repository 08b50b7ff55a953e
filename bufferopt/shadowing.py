"""`evaluator` is a common name, so a user's own module may hide the one that ships with bufferopt."""

from functools import cache
from importlib.util import find_spec
from pathlib import Path


@cache
def require_own_evaluator() -> None:
    spec = find_spec("evaluator")
    ours = Path(__file__).resolve().parent.parent / "evaluator" / "__init__.py"
    if spec is not None and spec.origin is not None and Path(spec.origin).resolve() != ours:
        raise ImportError(
            f"{spec.origin} shadows the package 'evaluator' that bufferopt needs. "
            "Rename it, or run Python from another folder or with -P."
        )
