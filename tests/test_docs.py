"""Runs the examples of the README and the manual, each page from top to bottom in a folder of its own.

In an ``sh`` block the ``bufferopt`` commands run, and must succeed unless they end in ``# exits N``. The
``python`` blocks of a page share their names. On the line above a block, ``<!-- file: NAME -->`` saves it
as that file and ``<!-- not run: WHY -->`` leaves it out. Outside the README, commands simulate coarsely to
save time.
"""

import re
import shlex
import shutil
from pathlib import Path

import pytest

from bufferopt.cli.app import run

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"(?:^<!-- (file|not run): ([^\n]+?) -->\n)?^```(\w*)\n(.*?)^```$", re.M | re.S)
SIMULATING = ("evaluate", "size", "search", "compare", "sensitivity", "sweep", "fit")
COARSE = ["--precision", "0.003"]


def commands(script):
    for line in script.replace("\\\n", " ").splitlines():
        expected = re.search(r"# exits (\d+)", line)
        for command in line.split("&&"):
            words = shlex.split(command, comments=True)
            if words and Path(words[0]).name == "bufferopt":
                end = next((i for i, word in enumerate(words) if word in ("|", ">")), None)
                yield words[1:end], int(expected[1]) if expected else 0


@pytest.fixture(scope="module")
def shared_cache(tmp_path_factory):
    return tmp_path_factory.mktemp("docs-cache")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_examples_of_a_page_run(page, tmp_path, shared_cache, monkeypatch):
    monkeypatch.setenv("BUFFEROPT_CACHE", str(shared_cache))
    monkeypatch.chdir(tmp_path)
    examples = Path("bufferopt", "examples")
    shutil.copytree(ROOT / examples, examples, ignore=shutil.ignore_patterns("__*"))
    names = {}
    for mark, detail, language, code in BLOCK.findall(page.read_text(encoding="utf-8")):
        if mark == "file":
            Path(detail).write_text(code, encoding="utf-8")
        elif not mark and language == "python":
            exec(compile(code, page.name, "exec"), names)
        elif not mark and language in ("sh", "bash"):
            for arguments, status in commands(code):
                is_coarse = arguments[0] in SIMULATING and page.name != "README.md"
                assert run(arguments + COARSE * is_coarse) == status, shlex.join(arguments)


def prose(page):
    return BLOCK.sub("", page.read_text(encoding="utf-8"))


def leads_somewhere(page, link):
    name, _, anchor = link.partition("#")
    target = page.parent / name if name else page
    if not (anchor and target.exists()):
        return target.exists()
    headings = re.findall(r"^#+ (.*)", prose(target), re.M)
    return anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links_of_a_page_lead_to_files_and_headings(page):
    links = re.findall(r"\]\((?!\w+:)([^)]+)\)", prose(page))
    assert [link for link in links if not leads_somewhere(page, link)] == []


def test_the_readme_leads_to_every_page():
    assert [page.name for page in PAGES[1:] if f"docs/{page.name}" not in prose(PAGES[0])] == []


def test_commands_are_found_in_a_script():
    script = (
        "pip install . && .venv/bin/bufferopt example\nbufferopt size 'a b.csv' \\\n --target 99  # exits 3\n"
    )
    assert list(commands(script)) == [(["example"], 0), (["size", "a b.csv", "--target", "99"], 3)]
