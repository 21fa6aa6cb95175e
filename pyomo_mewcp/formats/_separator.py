"""Find the character that separates a file's fields.

A header with well-known names decides. Otherwise it is the first separator that most lines have
and that sets their numbers apart, which a mark inside a label or a remark does not.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable
from itertools import islice, pairwise

from ..data._columns import THOUSANDS_MARKS, is_header

#: In the order of preference. In the functions below, None stands for any white space.
_MARKS = ("\t", ";", "|", ",")
_SAMPLE_LINES, _SAMPLE_WIDTH, _HEADER_LINES = 40, 2000, 10
#: A quoted field. A quotation mark inside a field, as in `5" disk`, opens none.
_QUOTED = re.compile(r'(?<![^\s,;|])"((?:[^"]|"")*)"')
_NUMBER = re.compile(
    rf"[-+−]?((\d+|\d{{1,3}}([.,{THOUSANDS_MARKS}]\d{{3}})+)(\.\d*|,\d+)?|\.\d+)([eE][-+]?\d+)?"
)


def separator(lines: Iterable[str], preferred: str | None) -> str | None:
    """`lines` are without comments, and `preferred` is what the file's extension stands for."""
    sample = _sample(lines)
    body = sample[len(sample) // 3 :]  # past any title

    def in_most(test: Callable[[str, str | None], bool], mark: str | None) -> bool:
        return 2 * sum(test(line, mark) for line in body) > len(body)

    for line, below in pairwise(sample[:_HEADER_LINES]):
        for mark in (*_MARKS, None):
            if _heads_a_table(line, below, mark):
                return mark
    common = [mark for mark in _MARKS if in_most(lambda line, m: len(_split(line, m)) > 1, mark)]
    if preferred in common:
        return preferred
    if _is_spaced_numbers(sample, body):
        return None
    for mark in (*common, None):
        if in_most(_sets_a_number_apart, mark):
            return mark
    return next(iter(common), None)


def _sample(lines: Iterable[str]) -> list[str]:
    """The first lines, with no separators inside quotes and no remarks at their ends."""
    filled = list(islice((line for line in lines if line.strip(' \t,;"')), 2 * _SAMPLE_LINES))
    unmarked = [line for line in filled if line.lstrip()[:1] not in "#%"]
    if sum(bool(re.search(r"\d", line)) for line in unmarked) > 1:
        filled = unmarked  # the others are comments, and not rows with labels such as #1
    else:
        filled = [line for line in filled if line in unmarked or re.search(r"[\d,;|\t]", line)]

    def masked(quoted: re.Match[str]) -> str:
        return "0" if _NUMBER.fullmatch(quoted[1]) else re.sub(r"[\s,;|]", "_", quoted[1]) or "_"

    text = _QUOTED.sub(masked, "\n".join(line[:_SAMPLE_WIDTH] for line in filled[:_SAMPLE_LINES]))
    return [re.sub(r"(?<=\d) +#.*", "", line) for line in text.split("\n")]


def _split(line: str, mark: str | None) -> list[str]:
    return [field.strip() for field in line.split(mark)]


def _heads_a_table(line: str, below: str, mark: str | None) -> bool:
    names, cells = _split(line, mark), _split(below, mark)
    if mark is None:  # a title has words between spaces too
        fits = len(cells) - len(names) in (0, 1) and not re.search("[,;|]", line)
        return fits and is_header(names, spaced=True) and any(map(_NUMBER.fullmatch, cells[-1:]))
    return len(cells) > 1 and is_header(names)


def _all_numbers(line: str, mark: str | None) -> bool:
    return all(_NUMBER.fullmatch(field) for field in _split(line, mark) if field)


def _is_spaced_numbers(sample: list[str], body: list[str]) -> bool:
    """Whether it is a benchmark file with spaces, whatever tabs or free text it has besides."""
    numeric = [line for line in sample if len(line.split()) > 1 and _all_numbers(line, None)]
    spaced = [line for line in numeric if not any(_separates(line, mark) for mark in _MARKS)]
    if len(spaced) > 1 or (spaced and 2 * len(numeric) > len(sample)):
        return True
    return all("\t" in line and re.fullmatch(r"[-+.\d\s]*\d +\d.*", line) for line in body)


def _separates(line: str, mark: str) -> bool:
    return mark in line.strip() and _all_numbers(line, mark)


def _sets_a_number_apart(line: str, mark: str | None) -> bool:
    fields = _split(line, mark)
    # `1,1 1,2 5` is an edge between two like labels, and `Team 1,Team 2` has no number.
    marks = {tuple(map(field.count, _MARKS)) for field in fields[:2]}
    if mark is None and len(marks) > 1:
        return False
    return any(map(_NUMBER.fullmatch, fields[1:]))
