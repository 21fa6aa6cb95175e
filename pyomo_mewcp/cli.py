"""The `pyomo-mewcp` command: arguments and printing."""

from __future__ import annotations

import argparse
import json
import logging
import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, redirect_stdout
from typing import Any

from . import experiments
from ._version import __version__
from ._warm_up import compile_kernels
from .data._exact import number
from .formats import FORMATS, read
from .plugins import export, find_conflict
from .runtime._text import InputError, printable
from .solving import METHODS, Result, Solution, solve

_READING = ("capacity", "exactly", "minimize", "nodes", "format", "encoding")
_OF_A_CONFLICT = ("status", "is_infeasible", "constraints", "bounds")
_FILE = (
    "an LP or MPS model, or a table, matrix or benchmark file: text, .xlsx or .npy, perhaps as "
    ".gz, .bz2 or .xz"
)
_BAD_INPUT, _FAILED, _INTERRUPTED = 2, 1, 130
#: With no time limit, a conflict is sought for these seconds and this multiple of the solve's time.
_FOR_A_CONFLICT, _CONFLICT_FACTOR = 30.0, 10


def main(arguments: Sequence[str] | None = None) -> int:
    options = _parser().parse_args(arguments)
    for stream in (sys.stdout, sys.stderr):  # a label must never be what ends a run
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        with _only_results_on_stdout():
            text, code = options.command(options)
        print(text, flush=True)
        return code
    except InputError as error:
        return _complain(str(error), _BAD_INPUT)
    except KeyboardInterrupt:
        return _complain("interrupted", _INTERRUPTED)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
        return _FAILED
    except Exception as error:  # a solver's licence, or memory
        return _complain(" ".join(f"{type(error).__name__}: {error}".split()), _FAILED)


def _complain(message: str, code: int) -> int:
    print(f"pyomo-mewcp: {printable(message)}", file=sys.stderr)
    return code


@contextmanager
def _only_results_on_stdout() -> Iterator[None]:
    """Pyomo logs to standard output, and solvers print their banners there."""
    sys.stdout.flush()
    saved = os.dup(1)
    os.dup2(2, 1)
    handler = logging.StreamHandler(sys.stderr)
    logging.root.addHandler(handler)
    try:
        with redirect_stdout(sys.stderr):
            yield
    finally:
        logging.root.removeHandler(handler)
        sys.stdout.flush()
        os.dup2(saved, 1)
        os.close(saved)


def _given(options: argparse.Namespace, *names: str) -> dict[str, Any]:
    return {name: getattr(options, name) for name in names if getattr(options, name) is not None}


def _solve(options: argparse.Namespace) -> tuple[str, int]:
    problem = read(options.file, **_given(options, *_READING))
    names = (
        "method",
        "solver",
        "time_limit",
        "rel_gap",
        "abs_gap",
        "solutions",
        "threads",
        "scheduler",
        "seed",
        "families",
        "strengthen",
        "reduce",
        "without",
    )
    result = solve(problem, tee=not options.quiet, **_given(options, *names))
    fields = ["status", "objective", "bound", "selected", "seconds", "method", "nodes"]
    if result.permutation is not None:
        fields.append("permutation")
    record = {name: getattr(result, name) for name in fields}
    record["values"] = _values_by_name(result)
    if options.solutions is not None:
        record["solutions"] = list(map(_solution_record, result.solutions))
    text, is_interrupted = str(result), result.status == "interrupted"
    if result.status == "infeasible":
        seconds = _FOR_A_CONFLICT + _CONFLICT_FACTOR * result.seconds
        if options.time_limit is not None:
            seconds = max(options.time_limit - result.seconds, 0.0)
        conflict = find_conflict(problem, time_limit=seconds)
        record["conflict"] = {name: getattr(conflict, name) for name in _OF_A_CONFLICT}
        text, is_interrupted = f"{text}\n\n{conflict}", conflict.status == "interrupted"
    return json.dumps(record) if options.json else text, _INTERRUPTED if is_interrupted else 0


def _values_by_name(solution: Solution | Result) -> dict[str, float]:
    return {str(name): value for name, value in solution.values.items()}


def _solution_record(solution: Solution) -> dict[str, Any]:
    values = _values_by_name(solution)
    return {"objective": solution.objective, "selected": solution.selected, "values": values}


def _export(options: argparse.Namespace) -> tuple[str, int]:
    problem = read(options.file, **_given(options, *_READING))
    if os.path.exists(options.output) and os.path.samefile(options.file, options.output):
        raise InputError(f"{options.output} is the input file; name another for the output.")
    given = _given(options, "solver", "time_limit", "families", "strengthen")
    return str(export(problem, options.output, tee=not options.quiet, **given)), 0


def _experiment(options: argparse.Namespace) -> tuple[str, int]:
    reading = _given(options, *_READING)
    instances = [
        problem
        for text in options.instances
        for problem in (
            experiments.generate(text)
            if ":" in text and not os.path.exists(text)
            else [read(text, **reading)]
        )
    ]
    given = _given(
        options, "families", "solvers", "methods", "time_limit", "seed", "jobs", "scheduler"
    )
    rows = experiments.run(instances, options.output, progress=not options.quiet, **given)
    if options.report:
        experiments.write_report(rows, options.report)
    return experiments.table(rows), 0


def _study(options: argparse.Namespace) -> tuple[str, int]:
    given = _given(options, "sizes", "seeds", "jobs", "scheduler")
    return experiments.study(options.folder, progress=not options.quiet, **given), 0


def _compile(options: argparse.Namespace) -> tuple[str, int]:
    def say(line: str) -> None:
        if not options.quiet:
            print(line, file=sys.stderr, flush=True)

    return compile_kernels(say), 0


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        "pyomo-mewcp", description="Choose a subset when pairs matter."
    )
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    def command(function: Any, summary: str, *parents: argparse.ArgumentParser) -> Any:
        name = function.__name__.lstrip("_")
        sub = commands.add_parser(name, help=summary, description=summary, parents=list(parents))
        sub.set_defaults(command=function)
        sub.add_argument("--quiet", action="store_true", help="show no progress")
        return sub.add_argument

    files, cuts, batch = (argparse.ArgumentParser(add_help=False) for _ in range(3))
    add = files.add_argument_group("reading a file").add_argument
    add(
        "--capacity", type=number, metavar="B", help="how many nodes, or what total size, to choose"
    )
    add("--exactly", action="store_true", help="exactly the capacity, not at most")
    add(
        "--minimize",
        "--minimise",
        action="store_true",
        help="the lightest choice, not the heaviest",
    )
    add("--nodes", metavar="FILE", help="a table with the columns node, and weight or size or both")
    add("--format", help=f"one of {', '.join(FORMATS)}, if in doubt")
    add("--encoding", help="the code page, such as cp1250, if in doubt")
    add = cuts.add_argument_group("cuts").add_argument
    add("--solver", metavar="NAME", help="the LP and MILP solver (default: highs)")
    add(
        "--families",
        type=_names,
        metavar="A,B",
        help="of st, mixed, reverse, rlt, triangle, odd_cycle, count",
    )
    add("--no-strengthen", dest="strengthen", action="store_false", help="as the paper prints them")
    add = batch.add_argument_group("where it runs").add_argument
    add("--jobs", type=int, metavar="N", help="local runs side by side (default: 1)")
    add("--scheduler", "--dask", metavar="ADDRESS", help="run on this Dask cluster instead")

    add = command(_solve, "solve a file to proved optimality", files, cuts)
    add("file", help=_FILE)
    add("--method", choices=METHODS, help="default: auto")
    add(
        "--no-reduce", dest="reduce", action="store_false", help="with cuts: fix no variables first"
    )
    add("--time-limit", type=float, metavar="S", help="seconds for the whole run")
    add("--rel-gap", type=float, metavar="G", help="stop at this gap, such as 0.01 for 1%%")
    add("--abs-gap", type=float, metavar="G", help="stop at this gap, in the objective's units")
    add("--solutions", type=int, metavar="K", help="list the K best solutions (default: 1)")
    add("--threads", type=int, metavar="N", help="cores to use (default: 1)")
    add("--scheduler", "--dask", metavar="ADDRESS", help="search on this Dask cluster")
    add("--seed", type=int, metavar="N", help="of the heuristic (default: 0)")
    add("--without", metavar="A,B", help="switch off these presolve steps, engines or heuristics")
    add("--json", action="store_true", help="print the result, with all values, as one JSON object")

    add = command(_export, "write a file's model, with its cuts, as LP or MPS", files, cuts)
    add("file", help=_FILE)
    add("output", help="a name that ends in .lp or .mps")
    add("--time-limit", type=float, metavar="S", help="seconds for the cut loop")

    add = command(_experiment, "run instances x families x solvers x methods", files, batch)
    add("instances", nargs="+", help="files, or generators such as clique:n=20,b=5,seed=1..3")
    add("--output", required=True, metavar="FILE", help="the results; an existing file is resumed")
    add("--families", nargs="+", type=_names, metavar="A,B", help="sets of families, all or none")
    add("--solvers", nargs="+", metavar="NAME", help="default: highs")
    add(
        "--methods",
        nargs="+",
        metavar="NAME",
        help=f"of root, {', '.join(METHODS)} (default: cuts)",
    )
    add("--time-limit", type=float, metavar="S", help="seconds a run (default: 60)")
    add("--seed", type=int, metavar="N", help="of the heuristic (default: 0)")
    add("--report", metavar="FOLDER", help="write tables and pictures there")

    add = command(_study, "measure the root gap that each family closes", batch)
    add("folder", help="for the results, the tables and the picture")
    add("--sizes", nargs="+", type=int, metavar="N", help="default: 12 18 24")
    add("--seeds", type=int, metavar="N", help="instances of each kind (default: 2)")

    command(_compile, "compile every kernel now, so that no solve has to")
    return parser


def _names(text: str) -> list[str] | None:
    return None if text == "all" else [] if text == "none" else text.replace("+", ",").split(",")
