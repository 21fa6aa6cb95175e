"""The examples, and every block of code in the README and the manual, are run."""

import doctest
import re
import runpy
import shlex
import shutil
from pathlib import Path

import pytest
from oracles import need

import pyomo_mewcp
from pyomo_mewcp.cli import main

pytestmark = pytest.mark.as_installed
ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("script", sorted((ROOT / "examples").glob("*.py")), ids=lambda p: p.name)
def test_example(script, capsys):
    runpy.run_path(str(script), run_name="__main__")
    printed = capsys.readouterr().out
    assert printed
    if script.name == "make_team.py":
        assert printed == (ROOT / "examples" / "team.csv").read_text()


@pytest.mark.parametrize(
    "page",
    [p for p in PAGES if re.search("```(python|console)", p.read_text("utf-8"))],
    ids=lambda p: p.name,
)
def test_page(page):
    """A `python` block runs as it is, and of a `console` block each line that calls the command."""
    scope, ran = {}, 0
    for language, code in re.findall(
        r"```(python|console)\n(.*?)```", page.read_text("utf-8"), re.S
    ):
        if language == "python":
            for solver in re.findall(r"\w+_persistent", code):
                need(solver)
            exec(code, scope)
            ran += 1
        for line in re.findall(r"^\$ pyomo-mewcp (.*)", code.replace("\\\n", ""), re.M):
            assert main(shlex.split(line)) == 0
            ran += 1
    assert ran


def test_the_package_docstring():
    results = doctest.testmod(pyomo_mewcp)
    assert results.attempted and not results.failed
