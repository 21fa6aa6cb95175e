"""Text formats that are known and not read. Each is refused by name, so that none is misread.

A format that gets a reader leaves this table.
"""

from __future__ import annotations

import re
from typing import NamedTuple

from ._source import Source

#: The number of characters at the top of a file in which a banner is looked for.
_TOP = 100_000
_AS_TABLE = "save it as an edge list (source,target,weight) or as a matrix, in CSV"
_AS_MODEL = "write it as LP, MPS, OPB or QPLIB, or as a Pyomo model"


class _Unread(NamedTuple):
    name: str
    #: How the file starts, after any lines that match `comment`.
    banner: str
    remedy: str = _AS_TABLE
    comment: str = "[#%]"
    extensions: tuple[str, ...] = ()


_FORMATS = (
    _Unread("a DIMACS formula (CNF)", r"p[ \t]+w?cnf[ \t]+\d", _AS_MODEL, "c"),
    _Unread(
        "a DIMACS network", r"p[ \t]+(sp|max|min|asn|mat)[ \t]+\d+[ \t]+\d+\s+[acn]\s", comment="c"
    ),
    _Unread(
        "an AMPL file", r"g\d+( \d+)+\s+# problem|(data;\s*)?(param|set)\b[^\n,;]*:=", _AS_MODEL
    ),
    _Unread(
        "a JSON file", r'(\[\s*)?\{\s*"[^"\n]*"\s*:|\[\s*\[[^\]]*\]\s*[,\]]', extensions=(".json",)
    ),
    _Unread("an XML or HTML file", r"<(\?xml|!doctype|html|table|graphml|gexf)\b"),
    _Unread("an RTF document", r"\{\\rtf"),
    _Unread("a GML graph", r"((creator|version)\b.*\s+){0,2}graph\s+\[\s"),
    _Unread("a Graphviz graph", r"(strict\s+)?(di)?graph\b[^\n,;{]*\s*\{\s"),
    _Unread("a Pajek network", r"(\*network\b.*\s+)?\*vertices\s+\d"),
)


def refuse_by_banner(source: Source) -> None:
    lines = source.text[:_TOP].split("\n")
    for known in _FORMATS:
        skipped = re.compile(rf"\s*({known.comment}|$)")
        start = next((k for k, line in enumerate(lines) if not skipped.match(line)), 0)
        if re.match(known.banner, "\n".join(lines[start:]).lstrip(), re.IGNORECASE):
            raise source.error(start + 1, _cause(known))


def refuse_by_extension(source: Source) -> None:
    for known in _FORMATS:
        if source.extension in known.extensions:
            raise source.error(1, "by its extension " + _cause(known))


def _cause(known: _Unread) -> str:
    return f"this is {known.name}, which is not read; {known.remedy}"
