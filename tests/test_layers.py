"""Imports point down the table in docs/design.md, and go through a folder's own exports."""

import ast
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parents[1] / "pyomo_mewcp"
LAYERS = [
    {"runtime"},
    {"data"},
    {"program", "problem", "formats"},
    {"state"},
    {"presolve", "inequalities", "facets"},
    {"search"},
    {"solvers"},
    {"linear"},
    {"solving"},
    {"modeling", "block"},
    {"plugins"},
    {"experiments", "cli", "_warm_up"},
    {"__init__", "__main__", "_moved"},
]
#: Each of their modules stands by itself.
HELPERS = {"runtime", "data"}
KNOW_PYOMO = {"solvers", "modeling", "block", "plugins"}


def level(name):
    """The private modules at the top are helpers, below everything."""
    assert name.startswith("_") or any(name in layer for layer in LAYERS), f"{name} has no layer"
    return next((k for k, layer in enumerate(LAYERS) if name in layer), -1)


@pytest.mark.parametrize(
    "parts",
    [p.relative_to(PACKAGE).with_suffix("").parts for p in sorted(PACKAGE.rglob("*.py"))],
    ids="/".join,
)
def test_imports_point_down(parts):
    source = PACKAGE.joinpath(*parts).with_suffix(".py").read_text("utf-8")
    for node in ast.walk(ast.parse(source)):
        if not isinstance(node, (ast.Import, ast.ImportFrom)):
            continue
        modules = [node.module] if getattr(node, "module", None) else [a.name for a in node.names]
        for top, *inner in (module.split(".") for module in modules):
            if getattr(node, "level", 0) == len(parts):
                assert level(top) <= level(parts[0]), f"{top} is above it"
                assert not inner or top in HELPERS, f"it reaches into {top}"
            elif not getattr(node, "level", 0):
                assert top != "pyomo_mewcp" and (top != "pyomo" or parts[0] in KNOW_PYOMO)
