"""Numbers as people write them, with either decimal mark and with thousands marks."""

from __future__ import annotations

import re

from ..data._columns import THOUSANDS_MARKS, is_number

_GROUPS = r"[-+]?[1-9]\d{{0,2}}(?:[{}]\d{{3}})+"
_SPACED = re.compile(_GROUPS.format(THOUSANDS_MARKS) + r"([.,]\d+)?")
#: By the thousands mark: a number that has it, and perhaps decimals after the other mark.
_GROUPED = {
    ".": re.compile(_GROUPS.format(".") + r"(,\d+)?"),
    ",": re.compile(_GROUPS.format(",") + r"(\.\d+)?"),
}
_OTHER = {".": ",", ",": "."}


class DecimalMarks:
    """Finds out what the mark in `1.234` means from the other fields that are read as numbers.

    Labels and comments are never read as numbers, so they have no say. A mark in doubt is taken
    for a decimal one at first. If the file shows otherwise, `thousands` is set, and the file must
    be read again.
    """

    def __init__(self) -> None:
        #: The decimal mark of a file in which no number shows it.
        self.usual = "."
        self.thousands: str | None = None
        self._shown: set[str] = set()
        #: By its mark, the line and the text of the first number that is in doubt.
        self._in_doubt: dict[str, tuple[int, str]] = {}

    def value(self, field: str, line: int) -> float:
        """Raises ValueError if the field is no number."""
        teaches = "." in field and (
            "." not in self._shown or (field[-4:-3] == "." and "." not in self._in_doubt)
        )
        if teaches or "," in field or "_" in field:
            return float(self.plain(field, line))
        try:
            return float(field)
        except ValueError:
            return float(self.plain(field, line))

    def plain(self, field: str, line: int) -> str:
        """The number with no thousands marks and with a decimal point."""
        if not is_number(field):
            raise ValueError(field)
        text = field.replace("−", "-")
        if _SPACED.fullmatch(text):
            text = re.sub(f"[{THOUSANDS_MARKS}]", "", text)
        for mark, pattern in _GROUPED.items():
            if not (grouped := pattern.fullmatch(text)):
                continue
            if grouped[1] or text.count(mark) > 1:
                self._shown.add(_OTHER[mark])
            else:
                self._in_doubt.setdefault(mark, (line, field))
                if mark != self.thousands:
                    return text.replace(",", ".")
            return text.replace(mark, "").replace(",", ".")
        self._shown.update(mark for mark in _OTHER if mark in text)
        return text.replace(",", ".")

    def find_thousands(self) -> bool:
        """Set `thousands` if a mark that was taken for a decimal one has turned out not to be."""
        for mark in self._in_doubt:
            if self._shown == {_OTHER[mark]}:
                self.thousands = mark
        return self.thousands is not None

    def unresolved(self, beside_whole: bool) -> tuple[int, str] | None:
        """The line and the text of a number whose meaning the whole file leaves open.

        `beside_whole` tells that a quantity with commas has whole values too, as in `1,200` and
        `950`. The comma is then in doubt even where it is the usual decimal mark.
        """
        for mark, place in self._in_doubt.items():
            is_usual = mark == self.usual and not (mark == "," and beside_whole)
            if len(self._shown) == 2 or (not self._shown and not is_usual):
                return place
        return None
