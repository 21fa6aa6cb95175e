"""Matplotlib, which is optional, without pyplot's global state."""

from __future__ import annotations

from typing import Any

from ._text import InputError, printable


def axes(given: Any = None, width: float = 6.4, height: float = 4.4) -> Any:
    """The given axes, or those of a new figure."""
    return figure(width, height).add_subplot() if given is None else given


def figure(width: float, height: float) -> Any:
    try:
        from matplotlib.figure import Figure
    except ImportError:
        raise InputError("Drawing needs matplotlib: pip install matplotlib") from None
    return Figure(figsize=(width, height), layout="constrained")


def literal(label: object) -> str:
    """A label that Matplotlib takes neither for a formula nor for one to hide from a legend."""
    text = printable(label).replace("$", r"\$")
    return "\u200b" + text if text.startswith("_") else text
