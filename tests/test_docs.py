"""The examples, and every block of code in the README and the manual, are run."""

import dataclasses
import doctest
import inspect
import re
import runpy
import shlex
import shutil
from pathlib import Path

import pytest
from oracles import need

import pyomo_mewcp
from pyomo_mewcp import experiments, facets
from pyomo_mewcp.cli import main

pytestmark = pytest.mark.as_installed
ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def is_shown(printed, shown):
    """In the manual, `...` stands for any text."""
    return doctest.OutputChecker().check_output(shown, printed, doctest.ELLIPSIS)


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
def test_page(page, capsys):
    """A `python` block runs as it is, and of a `console` block each line that calls the command.

    An `output` block has what the block before it prints, and a `python` block that prints has one.
    """
    scope, ran, previous = {}, 0, None
    for language, code in re.findall(
        r"```(python|console|output)\n(.*?)```", page.read_text("utf-8"), re.S
    ):
        printed = capsys.readouterr().out
        if language == "output":
            assert is_shown(printed, code), printed
        elif previous == "python":
            assert not printed
        previous = language
        if language == "python":
            for solver in re.findall(r"\w+_persistent", code):
                need(solver)
            exec(code, scope)
            ran += 1
        for line in re.findall(r"^\$ pyomo-mewcp (.*)", code.replace("\\\n", ""), re.M):
            assert main(shlex.split(line)) == 0
            ran += 1
    assert ran and not (previous == "python" and capsys.readouterr().out)


def test_the_package_docstring():
    results = doctest.testmod(pyomo_mewcp)
    assert results.attempted and not results.failed


def test_the_reference_has_every_public_name_and_option():
    words = set(re.findall(r"`([\w.]+)[`(]", (ROOT / "docs" / "reference.md").read_text("utf-8")))
    names = {*pyomo_mewcp.__all__, *facets.__all__, *experiments.__all__}
    names |= set(inspect.signature(pyomo_mewcp.solve).parameters) - {"problem", "data"}
    names |= {field.name for field in dataclasses.fields(pyomo_mewcp.Result)}
    assert names - words == set()
