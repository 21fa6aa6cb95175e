"""Rows as CSV, Markdown or LaTeX, in which a label is never more than text."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterable, Sequence
from typing import Any

from ..data import _data
from ..runtime._text import InputError, printable
from ._store import Row

_COLUMNS = (
    "instance",
    "method",
    "solver",
    "families",
    "status",
    "objective",
    "bound",
    "gap_closed",
    "cuts",
    "seconds",
)
_LATEX = {
    **{character: "\\" + character for character in "&%$#_{}"},
    **{character: "{" + character + "}" for character in "[]*"},  # or they would extend a \\
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
}


def table(rows: Iterable[Row], style: str = "markdown", columns: Sequence[str] = _COLUMNS) -> str:
    """The rows as ``csv``, ``markdown`` or ``latex``. CSV keeps every digit."""
    rows = list(rows)
    write = _STYLES[_data.choice("style", style, _STYLES)]
    for name in columns:
        if rows and name not in rows[0]:
            raise InputError(f"Unknown column {name!r}; choose from {', '.join(rows[0])}.")
    return write(list(columns), [[_flat(name, row.get(name)) for name in columns] for row in rows])


def _flat(name: str, cell: Any) -> Any:
    if name == "cuts" and isinstance(cell, dict):
        return sum(cell.values())
    if isinstance(cell, dict):
        cell = [f"{key}={entry}" for key, entry in cell.items()]
    return "; ".join(map(str, cell)) if isinstance(cell, list) else cell


def _text(name: str, cell: Any) -> str:
    if isinstance(cell, float):
        return format(cell, {"gap_closed": ".1%", "seconds": ".2f"}.get(name, ".8g"))
    return "" if cell is None else printable(" ".join(str(cell).split()))


def _csv(header: list[str], body: list[list[Any]]) -> str:
    def inert(cell: Any) -> Any:
        """A spreadsheet would run a text that starts like a formula."""
        if not isinstance(cell, str):
            return cell
        text = printable(cell)
        return "'" + text if re.match(r"\s*[-=+@]", text) else text

    out = io.StringIO()
    csv.writer(out).writerows([inert(cell) for cell in line] for line in [header, *body])
    return out.getvalue()


def _markdown(header: list[str], body: list[list[Any]]) -> str:
    def line(cells: list[Any]) -> str:
        texts = (_text(name, cell) for name, cell in zip(header, cells))
        special = r"[\\`*\[\]<>|~&$#{}]|(?<![A-Za-z0-9])_|_(?![A-Za-z0-9])|:(?=//)"
        return "| " + " | ".join(re.sub(special, r"\\\g<0>", text) for text in texts) + " |"

    rule = "|" + "|".join(" --: " if right else " --- " for right in _numeric(header, body)) + "|"
    return "\n".join([line(header), rule, *map(line, body)])


def _latex(header: list[str], body: list[list[Any]]) -> str:
    def line(cells: list[Any]) -> str:
        texts = (_text(name, cell) for name, cell in zip(header, cells))
        return " & ".join("".join(_LATEX.get(c, c) for c in text) for text in texts) + r" \\"

    layout = "".join("r" if right else "l" for right in _numeric(header, body))
    lines = [line(header), r"\hline", *map(line, body)]
    return "\n".join([rf"\begin{{tabular}}{{{layout}}}", *lines, r"\end{tabular}"])


def _numeric(header: list[str], body: list[list[Any]]) -> list[bool]:
    return [not any(isinstance(line[k], str) for line in body) for k in range(len(header))]


_STYLES = {"csv": _csv, "markdown": _markdown, "latex": _latex}
