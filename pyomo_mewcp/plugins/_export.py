"""A problem as an LP or MPS file with its cuts."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any

from pyomo.core import Objective

from ..modeling import model_of
from ..problem import Problem
from ..runtime._files import PathLike, replacing
from ..runtime._text import InputError
from ..solvers import api
from ._cuts import Cuts
from ._report import CutsReport

_COMMENTS = {".lp": "\\", ".mps": "*"}
_NEGATED = "The objective is negated: the file's minimum is minus the maximum weight."


def export(problem: Problem, path: PathLike, **options: Any) -> CutsReport:
    """Write the problem, linearised and with its cuts, as an LP or MPS file.

    The extension decides the format, and `options` go to `mewcp.cuts`. The k-th node is ``x(k)``;
    comments at the top give the labels. MPS has no sense that all readers follow, so a
    maximisation is written as the minimisation of its negative, and the file and the report say so.
    """
    comment = _COMMENTS.get(suffix := Path(path).suffix.lower())
    if comment is None:
        raise InputError(f"{path}: the name must end in .lp or .mps.")
    problem = problem._as_binary("export")
    with replacing(path) as scratch:
        model = model_of(problem)
        report = Cuts().apply_to(model, **options)
        notes, writer = [], {"symbolic_solver_labels": True}
        if suffix == ".mps":
            writer["skip_objective_sense"] = True  # glpsol refuses the section, and CBC ignores it
        if suffix == ".mps" and problem.maximize:
            model.minus_weight = Objective(expr=-model.weight.expr)
            model.del_component(model.weight)
            notes.append(_NEGATED)
            report.notes.append(_NEGATED)
        with api.interfaces():
            model.write(str(scratch.with_suffix(suffix)), io_options=writer)
        # Escaped and shortened, so that no label can end its comment or overrun a reader's line.
        labels = [json.dumps(str(node))[:200] for node in problem.nodes]
        notes += [f"x({k}) = {label}" for k, label in enumerate(labels, 1)]
        legend = "".join(f"{comment} {note}\n" for note in notes)
        scratch.write_text(legend + scratch.with_suffix(suffix).read_text())
    return report
