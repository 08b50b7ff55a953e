"""What only a process of its own can show."""

import io
import os
import subprocess
import sys
from pathlib import Path

import pytest

from bufferopt.cli import progress
from bufferopt.running import COMPILING
from bufferopt.version import __version__

ROOT = str(Path(__file__).parents[3])
HEAVY = {"numpy", "scipy", "numba", "pandas", "pyarrow", "optuna", "matplotlib", "jinja2", "openpyxl", "dask"}


def command(arguments, *python, stdout=subprocess.PIPE, **environment):
    return subprocess.run(
        [sys.executable, *python, "-m", "bufferopt", *arguments.split()],
        env=os.environ | {"PYTHONPATH": ROOT} | environment,
        stdout=stdout,
        stderr=subprocess.PIPE,
        encoding="utf-8",
    )


def loaded(arguments):
    done = command(arguments, "-X", "importtime")
    assert done.returncode == 0, done.stderr[-500:]
    return {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}


@pytest.mark.parametrize("arguments", ["--help", "size --help", "example"])
def test_help_loads_no_heavy_library(arguments):
    modules = loaded(arguments)
    assert "typer" in modules
    assert modules & HEAVY == set()


def test_size_loads_only_what_it_needs():
    modules = loaded("size twins.csv --target 0.86")
    assert "numpy" in modules
    assert modules & {"pandas", "matplotlib", "jinja2", "openpyxl", "dask"} == set()


def test_the_command_works_beside_a_users_own_evaluator_and_in_an_ascii_terminal():
    for module in ("evaluator", "numpy"):
        Path(f"{module}.py").write_text("raise SystemExit('the wrong module')")
    Path("line.csv").write_text("station,speed,mtbf,mttr\nÖfen,2,9,1\n", encoding="utf-8")
    done = command("evaluate line.csv --method simulate", PYTHONIOENCODING="ascii")
    assert done.returncode == 0, done.stderr
    assert "+/-" in done.stdout
    assert r"\xd6fen" in done.stdout


@pytest.mark.skipif(os.name != "posix", reason="pipes break differently")
@pytest.mark.parametrize("arguments", ["--help", "evaluate twins.csv --output table.csv"])
def test_a_closed_pipe_is_quiet_and_the_files_are_still_written(arguments):
    read_end, write_end = os.pipe()
    os.close(read_end)
    done = command(arguments, stdout=write_end)
    os.close(write_end)
    assert done.returncode != 0
    assert "Traceback" not in done.stderr
    assert "BrokenPipe" not in done.stderr
    assert Path("table.csv").exists() == ("table" in arguments)


def test_blas_gets_one_thread_unless_the_user_chose():
    code = (
        "import atexit, os; from bufferopt.cli import main;"
        "atexit.register(lambda: print(os.environ['OPENBLAS_NUM_THREADS'])); main()"
    )
    bare = {name: value for name, value in os.environ.items() if name != "OPENBLAS_NUM_THREADS"}
    for chosen, threads in (({}, "1"), ({"OPENBLAS_NUM_THREADS": "3"}, "3")):
        printed = subprocess.check_output(
            [sys.executable, "-c", code, "--version"], env=bare | chosen, cwd=ROOT
        )
        assert printed.decode().split() == ["bufferopt", __version__, threads]


def test_a_log_gets_the_compile_notice_once_and_progress_only_on_long_work(capsys, monkeypatch):
    with progress.showing_progress() as report:
        for label in (COMPILING, "Sizing", COMPILING):
            report(label, None)
    assert capsys.readouterr() == ("", f"{COMPILING}\n")
    monkeypatch.setattr(progress, "LOG_EVERY", 0)
    with progress.showing_progress() as report:
        report("Sizing", 0.25)
    assert capsys.readouterr() == ("", "Sizing: 25%\n")


def test_a_terminal_gets_a_bar(monkeypatch):
    class Terminal(io.StringIO):
        def isatty(self):
            return True

    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys, "stderr", Terminal())
    with progress.showing_progress() as report:
        report(COMPILING, None)
        report("Sizing [/red]", 0.25)
    assert all(words in sys.stderr.getvalue() for words in (COMPILING[:20], "Sizing [/red]", "25%", "━"))
