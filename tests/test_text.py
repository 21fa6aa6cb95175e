"""No label or name reaches the terminal as a command, or adds a line."""

import io
import warnings

import pyomo.environ as pyo
import pytest
from oracles import CUTS

from pyomo_mewcp import Problem, experiments, solve
from pyomo_mewcp.cli import main
from pyomo_mewcp.data._data import logger
from pyomo_mewcp.runtime._text import printable

pytestmark = pytest.mark.as_installed
LABEL = "a\x1b[2J\x9b\x07\u202e\r\nforged"


def check_harmless(text):
    lines = text.splitlines()
    assert "forged" in text and all(line.isprintable() for line in lines)
    assert not any(line.startswith("forged") for line in lines)


def test_only_control_characters_are_escaped():
    assert printable("a\n\x1b\x7f\u2028\udc80") == r"a\n\x1b\x7f\u2028\udc80"
    ordinary = "Łódź\u00a0東京 می\u200cروم C:\\new"
    assert printable(ordinary) == ordinary


def test_a_result_shows_the_label_escaped_and_keeps_it_exactly():
    result = solve({(LABEL, "b"): 1})
    check_harmless(str(result))
    assert result.selected == [LABEL, "b"]


def test_the_progress_display():
    solver, log = pyo.SolverFactory("appsi_highs"), io.StringIO()
    solver.name = LABEL
    solve(experiments.clique(5, 2), method="plain", solver=solver, tee=log)
    check_harmless(log.getvalue())


def test_a_report_on_a_model():
    m = pyo.ConcreteModel()
    m.x = pyo.Var([LABEL, "b", "c"], domain=pyo.Binary)
    m.add_component(LABEL, pyo.Constraint(expr=sum(m.x.values()) <= 2))
    m.value = pyo.Objective(expr=m.x[LABEL] * m.x["b"] + m.x["b"] * m.x["c"], sense=pyo.maximize)
    check_harmless(str(CUTS.apply_to(m)))


def test_a_warning(caplog):
    logger.warning("The column %s is not used.", LABEL)
    check_harmless(caplog.text)


def test_an_error_of_the_command(capfd):
    assert main(["solve", LABEL]) == 2
    check_harmless(capfd.readouterr().err)


@pytest.mark.parametrize("style", ["csv", "markdown", "latex"])
def test_a_table(style):
    check_harmless(experiments.table([{"instance": LABEL}], style, ["instance"]))


def test_a_picture():
    """Matplotlib would quote the character in a warning that its font lacks it."""
    ax = experiments.plot_solution(Problem({(LABEL, "b"): 1}, name=LABEL), [LABEL])
    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)
        ax.figure.savefig(io.BytesIO())
    check_harmless(ax.get_title())
