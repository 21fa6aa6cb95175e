"""The families by name. A new one is a file and a line here."""

from __future__ import annotations

from collections.abc import Iterable

from ..data import _data
from . import _count, _mixed, _odd_cycle, _reverse, _rlt, _st, _triangle

RULES = {"st": _st.RULE, "mixed": _mixed.RULE, "reverse": _reverse.RULE}
FAMILIES = {
    **{name: rule.family(name) for name, rule in RULES.items()},
    "rlt": _rlt.FAMILY,
    "triangle": _triangle.FAMILY,
    "odd_cycle": _odd_cycle.FAMILY,
    "count": _count.FAMILY,
}


def family_names(given: str | Iterable[str]) -> tuple[str, ...]:
    """The user's names, checked, each once."""
    names = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    return tuple(dict.fromkeys(_data.choice("family", name, FAMILIES) for name in names))


def chosen_families(given: str | Iterable[str] | None) -> tuple[str, ...]:
    """The families of a cut loop: the user's, or by default all."""
    return tuple(FAMILIES) if given is None else family_names(given)
