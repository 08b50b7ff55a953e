import json
from dataclasses import dataclass
from pathlib import Path

import pytest

from bufferopt.cli.app import run

# Two identical machines, for which throughput has a closed form.
TWINS = "station,speed,mtbf,mttr,buffer,notes\nA,1,100,10,20,old\nB,1,100,10,,new\n"


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    @property
    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out, parse_constant=pytest.fail)

    @property
    def words(self):
        return " ".join(self.out.split())


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "80")
    Path("twins.csv").write_text(TWINS)
    Path("roomy.csv").write_text(TWINS.replace(",20,", ",60,"))
    return tmp_path


@pytest.fixture
def bufferopt(capsys):
    """Runs a command in this process."""
    return lambda command, *more: Outcome(run([*command.split(), *more]), *capsys.readouterr())
