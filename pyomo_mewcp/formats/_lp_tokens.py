"""An LP file as sections, and each section as names, numbers and operators."""

from __future__ import annotations

import re
from collections.abc import Container, Iterator

from ..runtime._text import InputError
from ._builder import UNSIGNED, is_number
from ._source import Source

RELATIONS = {"<": "<=", "<=": "<=", "=<": "<=", ">": ">=", ">=": ">=", "=>": ">=", "=": "="}

#: The headings of each section. One that is not read goes by the name of what it holds.
_HEADINGS = {
    "minimize": r"min(imi[sz]e|imum)?",
    "maximize": r"max(imi[sz]e|imum)?",
    "constraints": r"(subject\s+to|such\s+that|s\.t\.?):?|st\.?",
    "general constraints": r"general\s+constr(aint)?s?|gencons",
    "bounds": r"bounds?",
    "generals": r"gen(erals?)?|integers?",
    "binaries": r"bin(ary|aries)?",
    "semi-continuous variables": r"semi(s|-continuous|-integers?)?",
    "SOS constraints": r"sos[12]?",
    "piecewise-linear functions": r"pwl(obj)?",
    "lazy constraints": r"lazy\s+constraints",
    "user cuts": r"user\s+cuts",
    "several scenarios": r"scenario",
    "end": r"end",
}
#: Before a colon or a relation, such a word is a name.
_HEADING = re.compile(rf"(?i)(\s*)({'|'.join(_HEADINGS.values())})(?!\S)(?!\s*[:<>=])")
_OBJECTIVES = ("minimize", "maximize")

_NAME_START = r"[^-+*^:<>=\[\]/\s0-9.,;]"
_INDEX = r"\[(?:[^\s\[\]]|\[[^\s\[\]]*\])*\]"
_OPERATOR = r"<->|->|[<>]=|=[<>]|\S"
_TOKEN = re.compile(rf"{UNSIGNED}|{_NAME_START}(?:[^-+*^:<>=\[\]\s]|{_INDEX})*|{_OPERATOR}")
#: Gurobi puts spaces around its signs, and writes names such as `New-York` and `2nd` as they are.
_GUROBI_BANNER = "LP format - for model browsing"
_GUROBI_TOKEN = re.compile(
    rf"{UNSIGNED}(?![^\s\]])|(?:{_NAME_START}|[0-9])(?:[^*^:<>=\[\]\s]|{_INDEX})*|{_OPERATOR}"
)
_WORD = re.compile(rf"{_NAME_START}|[0-9]")
_NUMBER = re.compile(UNSIGNED)


class Tokens:
    """The tokens of a section. `next` is the first that has not been taken, or '' at the end."""

    def __init__(self, source: Source, heading_line: int, lines: list[tuple[int, str]]) -> None:
        self._source, self.heading_line = source, heading_line
        pattern = _GUROBI_TOKEN if _GUROBI_BANNER in source.text[:1000] else _TOKEN
        self._tokens: list[str] = []
        self._lines: list[int] = []
        for line, text in lines:
            found = pattern.findall(text.replace("\N{MINUS SIGN}", "-"))
            self._tokens += found
            self._lines += [line] * len(found)
        self._lines.append(self._lines[-1] if self._lines else heading_line)
        self._position = 0
        self.next = self._ahead(0)

    def _ahead(self, count: int) -> str:
        position = self._position + count
        return self._tokens[position] if position < len(self._tokens) else ""

    def upcoming(self, count: int) -> str:
        return "".join(map(self._ahead, range(count)))

    @property
    def line(self) -> int:
        return self._lines[self._position]

    @property
    def previous_line(self) -> int:
        return self._lines[self._position - 1]

    def starts_line(self) -> bool:
        return not self.next or self.line != self.previous_line

    def at_number(self) -> bool:
        return _NUMBER.fullmatch(self.next) is not None

    def at_label(self) -> bool:
        return self._ahead(1) == ":"

    def at_name(self) -> bool:
        return bool(_WORD.match(self.next)) and not self.at_number() and not self.at_label()

    def at_limit_and_relation(self) -> bool:
        start = self._after_number(0)
        return start is not None and self._ahead(start) in RELATIONS

    def at_comparison_of_numbers(self) -> bool:
        """Whether a line such as `0 <= 1` follows, which is a constraint without variables."""
        start = self._after_number(0)
        end = None if start is None else self._after_number(start + 1)
        if end is None:
            return False
        last = self._position + end - 1
        return not self._ahead(end) or self._lines[last + 1] != self._lines[last]

    def _after_number(self, start: int) -> int | None:
        """The offset behind the signed number at this offset, if there is one."""
        if self._ahead(start) in ("+", "-"):
            start += 1
        return start + 1 if is_number(self._ahead(start)) else None

    def take(self) -> str:
        taken = self.next
        self._position += 1
        self.next = self._ahead(0)
        return taken

    def skip(self, token: str) -> bool:
        """Take this token if it is the next."""
        if self.next != token:
            return False
        self.take()
        return True

    def label(self) -> str | None:
        if not self.at_label():
            return None
        label = self.take()
        self.take()
        return label

    def name(self) -> str:
        if not self.at_name():
            raise self.unexpected("a variable")
        return self.take()

    def relation(self) -> str:
        if self.next not in RELATIONS:
            raise self.unexpected("a sign, or one of <=, >= and =")
        return RELATIONS[self.take()]

    def error(self, cause: str) -> InputError:
        """About what has just been taken."""
        return self._source.error(self.previous_line, cause)

    def unexpected(self, wanted: str) -> InputError:
        found = repr(self.next) if self.next else "the end of the section"
        return self._source.error(self.line, f"expected {wanted}, but found {found}")


def sections(source: Source, variables: Container[str]) -> Iterator[tuple[str, Tokens]]:
    """Each section before `End`. The caller adds to `variables` as it reads them."""
    content = _content(source)
    start, text = next(content, (1, ""))
    heading = _HEADING.match(text)
    if heading is None or (section := _section(heading)) not in _OBJECTIVES:
        raise source.error(
            start,
            "an LP file starts with 'Minimize' or 'Maximize', without a colon; if this one is in "
            "lp_solve's format, convert it to MPS",
        )
    margin, lines = len(heading[1]), [(start, text[heading.end() :])]
    for line, text in content:
        if section == "end":
            raise source.error(line, "text follows 'End'; remove it, or start it with a backslash")
        heading = _HEADING.match(text)
        if heading is None or not _is_heading(heading, margin, variables):
            lines.append((line, text))
            continue
        if heading[2] in variables and lines[-1][1][margin : margin + 1].strip():
            raise source.error(
                line, f"{heading[2]} may be a heading or a variable; indent all but the headings"
            )
        following = _section(heading)
        if following in _OBJECTIVES:
            raise source.error(line, "several objectives are not read; keep one")
        if following == "constraints" and section not in _OBJECTIVES:
            raise source.error(line, "the constraints must come once, right after the objective")
        yield section, Tokens(source, start, lines)
        section, start, lines = following, line, [(line, text[heading.end() :])]
    if section != "end":
        raise source.cut_short("it does not close with 'End'")


def _content(source: Source) -> Iterator[tuple[int, str]]:
    for line, text in enumerate(source.lines(), 1):
        text = text.partition("\\")[0]
        if text.strip():
            yield line, text


def _section(heading: re.Match[str]) -> str:
    word = heading[2]
    return next(name for name, known in _HEADINGS.items() if re.fullmatch(known, word, re.I))


def _is_heading(heading: re.Match[str], margin: int, variables: Container[str]) -> bool:
    """A variable may be called `gen` or `end`. Writers indent it, and do not indent headings."""
    indent, word = heading[1], heading[2]
    is_indented = len(indent) > margin
    is_alone = not heading.string[heading.end() :].strip()
    if word in variables:
        return is_alone and not is_indented
    return is_alone or not is_indented
