import os
import re
import signal
import subprocess
import sys

import pytest


@pytest.fixture(scope="package")
def address(tmp_path_factory):
    """Of the real command, running in an empty folder."""
    pytest.importorskip("nicegui")
    folder = tmp_path_factory.mktemp("served")
    errors = tmp_path_factory.mktemp("errors") / "stderr.txt"
    environment = {name: value for name, value in os.environ.items() if not name.startswith("PYTEST")}
    environment["BUFFEROPT_CACHE"] = str(tmp_path_factory.mktemp("app-cache"))
    command = [sys.executable, "-m", "bufferopt", "app", "--no-browser"]
    with (
        errors.open("w") as stderr,
        subprocess.Popen(
            command, cwd=folder, env=environment, stdout=subprocess.PIPE, stderr=stderr, text=True
        ) as server,
    ):
        try:
            printed = server.stdout.readline().strip()
            assert re.fullmatch(r"http://127\.0\.0\.1:\d+/", printed), errors.read_text()
            yield printed
            server.send_signal(signal.SIGINT)
            assert server.wait(30) == 0
        finally:
            server.kill()
    assert "Traceback" not in errors.read_text()
    assert not list(folder.iterdir())
