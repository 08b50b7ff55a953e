"""The commands that answer a question, a module each. Their docstrings are their help."""

from collections.abc import Callable

from bufferopt.cli.commands.app import app
from bufferopt.cli.commands.check import check
from bufferopt.cli.commands.compare import compare
from bufferopt.cli.commands.evaluate import evaluate
from bufferopt.cli.commands.fit import fit
from bufferopt.cli.commands.search import search
from bufferopt.cli.commands.sensitivity import sensitivity
from bufferopt.cli.commands.size import size
from bufferopt.cli.commands.sweep import sweep

ALL: tuple[Callable[..., None], ...] = (check, evaluate, size, search, compare, sensitivity, sweep, fit, app)
