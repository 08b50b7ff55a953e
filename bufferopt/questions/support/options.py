"""The options that questions share, each declared once for the library and the command.

A question takes them as ``**options: Unpack[Options]``, which editors and type checkers read. Nothing heavy
is imported here, since ``--help`` reads it too.
"""

import inspect
import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import wraps
from typing import TYPE_CHECKING, Annotated, Any, ParamSpec, TypedDict, TypeVar, get_args

if TYPE_CHECKING:
    from optuna import Study
    from optuna.samplers import BaseSampler
    from optuna.trial import FrozenTrial

    from bufferopt.running import Progress

Arguments = ParamSpec("Arguments")
Returned = TypeVar("Returned")


@dataclass(frozen=True, kw_only=True)
class Option:
    help: str
    default: object = None
    section: str | None = None
    """Of the command's help."""
    metavar: str | None = None
    """Stands for its value on the command line. None where it takes none there."""
    parse: type = str
    off: str | None = None
    """The help of its ``--no-`` flag, which sets it to False."""


class Options(TypedDict, total=False):
    """Those of every question that computes."""

    method: Annotated[
        str | None,
        Option(
            help="refined (a fast estimate), simulate (gives an interval) or fleuren (the published method, "
            "less accurate). Default: the quickest that can be trusted on this line.",
            metavar="NAME",
            section="Model",
        ),
    ]
    flow: Annotated[
        str | None,
        Option(
            help="fluid, or parts (one by one). Default: parts where varying cycle times or conveyors "
            "call for it.",
            metavar="NAME",
            section="Model",
        ),
    ]
    clock: Annotated[
        str,
        Option(
            help="When a machine ages: operating (while it runs), proportional (to its rate) "
            "or time (always).",
            default="operating",
            metavar="NAME",
            section="Model",
        ),
    ]
    precision: Annotated[
        float | None,
        Option(
            help="Half-width of a simulation's 95% interval: 0.001 is 0.1% of throughput.",
            metavar="P",
            parse=float,
            section="Model",
        ),
    ]
    seed: Annotated[
        int,
        Option(
            help="The same seed gives the same answer.", default=0, metavar="N", parse=int, section="Model"
        ),
    ]
    cache: Annotated[
        bool | str | os.PathLike[str],
        Option(
            help="The folder where evaluations are kept. Default: BUFFEROPT_CACHE, else your cache folder.",
            default=True,
            metavar="DIR",
            off="Neither read nor keep evaluations.",
            section="Computing",
        ),
    ]
    workers: Annotated[
        int | None,
        Option(help="Local cores to use. Default: all.", metavar="N", parse=int, section="Computing"),
    ]
    scheduler: Annotated[
        str | None,
        Option(
            help="Compute on a Dask cluster, such as tcp://host:8786.", metavar="ADDRESS", section="Computing"
        ),
    ]
    progress: Annotated[
        "Progress | None", Option(help="Is called with a label and the fraction done, or None if unknown.")
    ]


class SizingOptions(Options, total=False):
    """Those of every question that can size a line."""

    step: Annotated[
        int, Option(help="Size buffers in multiples of this many places.", default=1, metavar="N", parse=int)
    ]
    max_buffers: Annotated[
        int | None,
        Option(help="Build at most this many buffers; the others get no places.", metavar="N", parse=int),
    ]
    max_places: Annotated[
        int | None, Option(help="The most places in all buffers together.", metavar="N", parse=int)
    ]
    verify: Annotated[
        bool,
        Option(
            help="Check the answer by simulation.",
            default=True,
            off="Skip the simulation, and give an estimate.",
        ),
    ]
    timeout: Annotated[
        float | None,
        Option(
            help="Stop after this many seconds, with the best so far.",
            metavar="S",
            parse=float,
            section="Search",
        ),
    ]


class SearchOptions(SizingOptions, total=False):
    """Those of the questions that keep one study."""

    trials: Annotated[
        int | None,
        Option(
            help="Try at most this many choices of machines, pallets and buffers to build.",
            metavar="N",
            parse=int,
            section="Search",
        ),
    ]
    study: Annotated[
        str | os.PathLike[str] | None,
        Option(
            help="Keep the trials in an Optuna journal file or database, and resume from it.",
            metavar="PATH_OR_URL",
            section="Search",
        ),
    ]
    sampler: Annotated[
        "str | BaseSampler | None",
        Option(
            help="An Optuna sampler in place of ours: tpe, nsga2 or random.", metavar="NAME", section="Search"
        ),
    ]
    callbacks: Annotated[
        "Sequence[Callable[[Study, FrozenTrial], None]] | None",
        Option(help="Each is called with the study and every finished trial; study.stop() ends the search."),
    ]


def declared(group: type) -> dict[str, Option]:
    return {name: get_args(hint)[1] for name, hint in group.__annotations__.items()}


def takes_options(question: Callable[Arguments, Returned]) -> Callable[Arguments, Returned]:
    """Spells out ``**options`` in the signature and the docstring, and fills in their defaults."""
    signature = inspect.signature(question)
    *own, rest = signature.parameters.values()
    (group,) = get_args(rest.annotation)
    options = declared(group)
    shared = [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=option.default)
        for name, option in options.items()
    ]
    signature = signature.replace(parameters=[*own, *shared])

    defaults: dict[str, Any] = {name: option.default for name, option in options.items()}

    @wraps(question)
    def ask(*arguments: Any, **keywords: Any) -> Returned:
        if unknown := [name for name in keywords if name not in signature.parameters]:
            raise TypeError(f"{question.__name__}() got an unexpected keyword argument {unknown[0]!r}")
        return question(*arguments, **defaults | keywords)

    ask.__signature__ = signature  # type: ignore[attr-defined]
    helps = [f"{name}: {option.help}" for name, option in options.items()]
    ask.__doc__ = "\n".join([inspect.getdoc(question) or "", "", *helps])
    return ask
