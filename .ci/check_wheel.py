"""Run by the installed wheel's Python, on the JSON of the main job."""

import json
import sys
from importlib.resources import files
from pathlib import Path

design = json.loads(Path(sys.argv[1]).read_text())
assert design["verified"], design
assert design["throughput"] - design["throughput_ci95"] >= 22.5, design
assert 630 <= design["cost"] <= 642, design
for package in ("bufferopt", "evaluator"):
    assert "site-packages" in str(files(package)), f"{package} is not the installed one"
    assert (files(package) / "py.typed").is_file(), f"{package} ships no type information"
print(f"The wheel sizes the appliance line at {design['cost']:g} places.")
