"""Write an experiment's tables and pictures into a folder."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from ..runtime._files import PathLike, replacing
from ..runtime._text import InputError, logger
from ._plots import plot_bounds, plot_gap_closed, plot_profile
from ._store import Row
from ._tables import table


def write_report(rows: Iterable[Row], folder: PathLike) -> None:
    """Write `results.csv`, `.md` and `.tex`, `bounds.png`, `gap_closed.png` and `profile.png`."""
    rows, folder = list(rows), made(folder)
    write_tables(rows, folder / "results")
    if can_draw():
        for draw in (plot_bounds, plot_gap_closed, plot_profile):
            save(draw(rows).figure, folder / f"{draw.__name__.removeprefix('plot_')}.png")


def made(folder: PathLike) -> Path:
    try:
        Path(folder).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: cannot be made a folder: {error.strerror}.") from None
    return Path(folder)


def write_tables(rows: list[Row], stem: Path, columns: Sequence[str] | None = None) -> None:
    """The CSV file gets every column."""
    for style, suffix in (("csv", ".csv"), ("markdown", ".md"), ("latex", ".tex")):
        wanted = list(rows[0]) if rows and style == "csv" else columns
        text = table(rows, style) if wanted is None else table(rows, style, wanted)
        with replacing(stem.with_suffix(suffix)) as scratch:
            scratch.write_bytes((text if style == "csv" else text + "\n").encode())


def can_draw() -> bool:
    if find_spec("matplotlib") is None:
        logger.warning("The pictures are left out, as they need matplotlib: pip install matplotlib")
    return find_spec("matplotlib") is not None


def save(figure: Any, path: Path) -> None:
    with replacing(path) as scratch:
        figure.savefig(scratch, dpi=110)
