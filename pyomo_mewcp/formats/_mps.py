"""The MPS format, fixed or free, with the quadratic sections of CPLEX and Gurobi.

Fields are told apart by spaces, so a name has none. HiGHS's reader is not used: it takes no
quadratic constraints, and does not say in which line a file is wrong.
"""

from __future__ import annotations

import math
import re

from ..data._convex import OBJECTIVE
from ..runtime._text import InputError
from ._builder import Builder, is_number
from ._quadratic import QuadraticProblem
from ._source import Source

_BANNER = re.compile(
    r"([ \t]*(\*.*)?\n)*[ \t]*(NAME\b.*\n\s*)?(OBJ(SENSE|NAME)\s+\S+\s+){0,2}ROWS[ \t]*\n",
    re.IGNORECASE,
)
_UNREAD = {
    "SOS": "SOS constraints",
    "SETS": "SOS constraints",
    "INDICATORS": "indicator constraints",
    "GENCONS": "general constraints",
    "PWLOBJ": "piecewise-linear functions",
    "PWL": "piecewise-linear functions",
    "SCENARIOS": "several scenarios",
    "LAZYCONS": "lazy constraints",
    "USERCUTS": "user cuts",
    "CSECTION": "cones",
    "QSECTION": "QSECTION sections",
}
_MATRICES = ("QUADOBJ", "QMATRIX", "QCMATRIX")
#: The headings that may have more on their line.
_WITH_ARGUMENT = ("NAME", "OBJSENSE", "OBJNAME", "QCMATRIX", *_UNREAD)
_SENSE = re.compile(r"(MIN|MAX)(IMI[SZ]E)?", re.IGNORECASE)
_BOUNDS_WITH_VALUE = ("LO", "UP", "FX", "LI", "UI")
_BOUNDS_WITHOUT_VALUE = ("FR", "MI", "PL", "BV")
#: A priority, a weight and two tolerances follow the name of one of several objectives.
_MULTI_OBJECTIVE_FIELDS = 6

#: A line's number and fields; and a section's heading and lines.
_Line = tuple[int, list[str]]
_Section = tuple[_Line, list[_Line]]


def declared(source: Source) -> bool:
    return _BANNER.match(source.text) is not None


def read(source: Source) -> QuadraticProblem:
    return _Reader(source).read()


class _Reader:
    def __init__(self, source: Source) -> None:
        self._source, self._model = source, Builder(source)
        self._objective: str | None = None
        #: By name. Rows of type N other than the objective are constraints with open sides.
        self._rows: dict[str, int] = {}
        self._types: dict[int, str] = {}
        self._sides: dict[int, float] = {}
        self._ranges: dict[int, float] = {}
        #: The name of the one set that each of RHS, RANGES and BOUNDS may have.
        self._sets: dict[str, str] = {}
        self._quadratic_rows: set[int] = set()
        #: Pyomo leaves a variable out of COLUMNS if it has only quadratic terms and bounds.
        self._implied_columns: set[str] = set()

    def read(self) -> QuadraticProblem:
        if self._source.text.startswith("*SENSE:Max"):  # PuLP's only record of the sense
            self._model.maximize = True
            self._source.warn("it is maximised, as its first comment says")
        sections = _sections(self._source)
        self._implied_columns = _fields_in(sections, "BOUNDS") & _fields_in(sections, *_MATRICES)
        for heading, lines in sections:
            self._section(heading, lines)
        self._set_sides()
        model = self._model
        for k in model.integer - model.low.keys() - model.high.keys():
            model.high[k] = 1.0  # as Gurobi, CPLEX and HiGHS read an integer with no bound
        return model.problem()

    def _section(self, heading: _Line, lines: list[_Line]) -> None:
        line, (word, *arguments) = heading
        arguments_below = arguments + [field for _, fields in lines for field in fields]
        if word in _UNREAD:
            if lines or arguments:
                raise self._model.unread(line, _UNREAD[word])
        elif word == "NAME":
            if lines:
                raise self._source.error(lines[0][0], "expected ROWS")
        elif word == "OBJSENSE":
            if not _SENSE.fullmatch(sense := " ".join(arguments_below)):
                raise self._source.error(line, f"OBJSENSE is {sense!r}; write MIN or MAX")
            self._model.maximize = sense.upper().startswith("MAX")
        elif word == "OBJNAME":
            if self._rows:
                raise self._source.error(line, "OBJNAME must come before ROWS")
            self._objective = " ".join(arguments_below)
        elif word == "ROWS":
            self._read_rows(line, lines)
        elif word == "COLUMNS":
            self._read_columns(lines)
        elif word in ("RHS", "RANGES"):
            self._read_sides(word, lines)
        elif word == "BOUNDS":
            self._read_bounds(lines)
        elif word in _MATRICES:
            self._read_matrix(heading, lines)
        else:
            raise self._source.error(line, f"{word} is not a section of an MPS file that is read")

    def _read_rows(self, start: int, lines: list[_Line]) -> None:
        free = []
        for line, fields in lines:
            kind = fields[0].upper()
            if kind == "N" and len(fields) == _MULTI_OBJECTIVE_FIELDS:
                raise self._model.unread(line, "several objectives")
            if kind not in ("N", "L", "G", "E") or len(fields) != 2:
                raise self._malformed(line, "N, L, G or E and the name of a row")
            name = fields[1]
            if name in self._rows:
                raise self._source.error(line, f"two rows are called {name}; rename one")
            if kind == "N" and self._objective in (None, name):
                self._objective, self._rows[name] = name, OBJECTIVE
                continue
            self._rows[name] = self._model.add_row(name)
            self._types[self._rows[name]] = kind
            if kind == "N":
                free.append(name)
        if self._objective is not None and self._rows.get(self._objective) != OBJECTIVE:
            raise self._source.error(start, f"no row of type N is called {self._objective}")
        if free:
            self._source.warn(
                f"the objective is {self._objective}; other rows of type N, such as {free[0]}, "
                "have no effect"
            )

    def _read_columns(self, lines: list[_Line]) -> None:
        model, is_integer = self._model, False
        for line, fields in lines:
            if "'MARKER'" in fields or fields[1:] in (["MARKER", "INTORG"], ["MARKER", "INTEND"]):
                marker = fields[-1].strip("'")
                if marker.startswith("SOS"):
                    raise model.unread(line, "SOS constraints")
                if marker != ("INTEND" if is_integer else "INTORG"):
                    raise self._malformed(line, "the markers 'INTORG' and 'INTEND' in turn")
                is_integer = marker == "INTORG"
                continue
            if len(fields) not in (3, 5):
                raise self._malformed(line, "a column, then one or two rows with a number each")
            k = model.variable(fields[0])
            if is_integer:
                model.integer.add(k)
            for name, field in zip(fields[1::2], fields[2::2]):
                row = self._row(name, line)
                if (row, k) in model.linear:
                    raise self._source.error(line, f"{fields[0]} is in {name} twice; keep one")
                model.linear[row, k] = model.coefficient(field, line)

    def _read_sides(self, section: str, lines: list[_Line]) -> None:
        values = self._sides if section == "RHS" else self._ranges
        for line, fields in lines:
            if len(fields) % 2:
                self._check_set(section, fields.pop(0), line)
            if len(fields) not in (2, 4):
                raise self._malformed(line, "a set's name, then one or two rows with a number each")
            for name, field in zip(fields[::2], fields[1::2]):
                row = self._row(name, line)
                if row in values:
                    raise self._source.error(line, f"{name} is in {section} twice; keep one")
                number = self._model.coefficient if row == OBJECTIVE else self._model.limit
                values[row] = number(field, line)

    def _set_sides(self) -> None:
        model = self._model
        model.constant = 0.0 - self._sides.get(OBJECTIVE, 0.0)
        for row, kind in self._types.items():
            side = self._sides.get(row, 0.0)
            width = self._ranges.get(row, 0.0 if kind == "E" else math.inf)
            if kind == "G" or (kind == "E" and width >= 0):
                model.lower[row] = side
                model.upper[row] = math.inf if math.isinf(width) else side + abs(width)
            elif kind != "N":
                model.lower[row] = -math.inf if math.isinf(width) else side - abs(width)
                model.upper[row] = side

    def _read_bounds(self, lines: list[_Line]) -> None:
        model = self._model
        for line, (kind, *fields) in lines:
            kind, value = kind.upper(), 0.0
            if kind in ("SC", "SI"):
                raise model.unread(line, "semi-continuous variables")
            if kind in _BOUNDS_WITH_VALUE and len(fields) in (2, 3):
                value = model.limit(fields.pop(), line)
            elif kind in _BOUNDS_WITHOUT_VALUE and len(fields) == 3 and is_number(fields[-1]):
                fields.pop()
            elif kind not in _BOUNDS_WITHOUT_VALUE or len(fields) not in (1, 2):
                raise self._malformed(line, "a type such as UP, a set's name, a column and a bound")
            if len(fields) == 2:
                self._check_set("BOUNDS", fields[0], line)
            self._set_bound(kind, self._column(fields[-1], line), value)
        negative = [k for k, high in model.high.items() if high < 0 and k not in model.low]
        if negative:
            model.low.update(dict.fromkeys(negative, -math.inf))  # as Gurobi and CPLEX read it
            self._source.warn(
                "a column with only a negative upper bound, such as "
                f"{list(model.variables)[negative[0]]}, is read as having no lower one"
            )

    def _set_bound(self, kind: str, k: int, value: float) -> None:
        model = self._model
        if kind in ("LO", "LI", "FX"):
            model.low[k] = value
        if kind in ("UP", "UI", "FX"):
            model.high[k] = value
        if kind in ("FR", "MI"):
            model.low[k] = -math.inf
        if kind in ("FR", "PL"):
            model.high[k] = math.inf
        if kind == "BV":
            model.low[k], model.high[k] = 0.0, 1.0
        if kind in ("LI", "UI", "BV"):
            model.integer.add(k)

    def _read_matrix(self, heading: _Line, lines: list[_Line]) -> None:
        """QUADOBJ has a triangle of Q and QMATRIX all of it, for x'Qx / 2. QCMATRIX is x'Qx."""
        start, (section, *arguments) = heading
        row = self._row(" ".join(arguments), start) if section == "QCMATRIX" else OBJECTIVE
        if section == "QCMATRIX" and row == OBJECTIVE:
            raise self._source.error(start, "QCMATRIX is for constraints; write QMATRIX")
        if row in self._quadratic_rows:
            raise self._source.error(start, "its row already has a matrix; keep one")
        self._quadratic_rows.add(row)
        entries: dict[tuple[int, int], tuple[int, float]] = {}
        for line, fields in lines:
            if len(fields) != 3:
                raise self._malformed(line, "two columns and a number")
            i, j = self._column(fields[0], line), self._column(fields[1], line)
            if (i, j) in entries or (section == "QUADOBJ" and (j, i) in entries):
                raise self._source.error(line, f"this pair is in {section} twice; keep one")
            entries[i, j] = line, self._model.coefficient(fields[2], line)
        for (i, j), (line, value) in entries.items():
            _, mirrored = entries.get((j, i), (line, 0.0))
            if section != "QUADOBJ" and not math.isclose(value, mirrored):
                raise self._source.error(
                    line, f"{section} is not symmetric; list this pair both ways, with one value"
                )
            is_halved = section == "QMATRIX" or (section == "QUADOBJ" and i == j)
            self._model.add_product(row, i, j, value / 2 if is_halved else value)

    def _check_set(self, section: str, name: str, line: int) -> None:
        if (first := self._sets.setdefault(section, name)) != name:
            raise self._source.error(line, f"{section} has the sets {first} and {name}; keep one")

    def _row(self, name: str, line: int) -> int:
        if name not in self._rows:
            raise self._source.error(line, f"{name!r} is not in ROWS; check its spelling")
        return self._rows[name]

    def _column(self, name: str, line: int) -> int:
        if name not in self._model.variables and name not in self._implied_columns:
            raise self._source.error(line, f"{name!r} is not in COLUMNS; check its spelling")
        return self._model.variable(name)

    def _malformed(self, line: int, wanted: str) -> InputError:
        return self._source.error(line, f"expected {wanted}; a name may have no spaces")


def _sections(source: Source) -> list[_Section]:
    """The heading and the lines of each section before ENDATA."""
    sections: list[_Section] = []
    margin, awaits_value, has_ended = 0, False, False
    for line, text in enumerate(source.lines(), 1):
        fields = text.split()
        if "$" in fields:  # the rest is a comment
            fields = fields[: fields.index("$")]
        if not fields or fields[0].startswith("*"):
            continue
        if has_ended:
            raise source.error(line, "text follows ENDATA; remove it, or start it with *")
        word, indent = fields[0].upper(), len(text) - len(text.lstrip())
        if not sections:
            margin = indent
        is_alone = len(fields) == 1 and not awaits_value
        if is_alone or (word in _WITH_ARGUMENT and indent <= margin):
            sections.append(((line, [word, *fields[1:]]), []))
        elif sections:
            sections[-1][1].append((line, fields))
        else:
            raise source.error(line, "an MPS file starts with NAME or ROWS; start a title with *")
        awaits_value = is_alone and word in ("OBJSENSE", "OBJNAME")
        has_ended = is_alone and word == "ENDATA"
    if not has_ended:
        raise source.cut_short("it does not close with ENDATA")
    return sections[:-1]


def _fields_in(sections: list[_Section], *headings: str) -> set[str]:
    chosen = (lines for (_, heading), lines in sections if heading[0] in headings)
    return {field for lines in chosen for _, fields in lines for field in fields}
