"""Read a pandas table as the same table would be read from a file."""

from __future__ import annotations

from typing import Any

from ..runtime._text import InputError, logger
from . import _columns, _data
from ._columns import PlaceColumns, UnclearColumns
from ._data import EDGE_COLUMNS
from ._symmetric import fill_blank_triangle


def pair_weights(given: Any) -> Any:
    """A table in one of two plain forms. Weights in any other container are returned as they are.

    The forms are a matrix with the same labels on both sides, and the columns `EDGE_COLUMNS`.
    """
    if not _data.is_frame(given):
        return given
    matrix = given if set(given.columns) == set(given.index) else _as_matrix(given)
    if matrix is not None:
        _refuse_totals(matrix := _without_blanks(matrix))
        return matrix
    table = given if _columns.exact_ends(_header(given)) else _with_named_index(given)
    header, rows = _header(table), _sample(table)
    if not _columns.exact_ends(header):
        if _columns.holds_places(header, rows):
            raise InputError("edge_weights is a table of places; give it as points=... instead.")
        if _is_meant_as_matrix(given):
            raise InputError(_data.UNLABELLED_MATRIX)
    try:
        return _as_edges(table, header, rows)
    except UnclearColumns as error:
        raise InputError(f"edge_weights: {error}.") from None


def points(frame: Any, globe: bool | None) -> tuple[Any, bool, dict[str, Any]]:
    """The coordinates, whether they are on the globe, and the nodes, their weights and sizes."""
    all_numbers = _is_numeric(frame)
    if not _columns.names_coordinates(_header(frame)):
        moved = _with_named_index(frame)
        frame = moved if _columns.names_coordinates(_header(moved)) else frame
    header, rows = _header(frame), _sample(frame)
    try:
        columns = _columns.place_columns(header, rows)
    except UnclearColumns as error:
        raise InputError(f"points: {error}.") from None
    index_has_names = frame.index.dtype.kind not in "iuf" or any(frame.index.names)
    name = columns.name
    if name is not None and index_has_names and not _columns.is_label(header[name]):
        name = None
    _warn("points", _columns.unused(header, columns._replace(name=name).used))
    if all_numbers:  # so each column might be meant as a coordinate
        _warn("points", _other_readings(header, columns._replace(name=name), globe))
    else:
        _warn("points", _columns.no_coordinates(header, columns))
    first = header[columns.coordinates[0]]
    if globe and not columns.globe and not first.isdecimal():
        _warn("points", f"{first!r} is taken as the latitude; name the columns to leave no doubt")
    nodes = list(frame.index) if name is None else frame.iloc[:, name].tolist()
    if summaries := [node for node in nodes if _columns.is_summary(node)]:
        _warn("points", f"the row {summaries[0]!r} is read as a place; drop it if it is none")
    data = {"nodes": nodes}
    for keyword, k in (("node_weights", columns.weight), ("alpha", columns.size)):
        if k is not None:
            data[keyword] = frame.iloc[:, k].tolist()
    return frame.iloc[:, columns.coordinates], columns.globe if globe is None else globe, data


def _other_readings(header: list[str], columns: PlaceColumns, globe: bool | None) -> str | None:
    """A warning that names the columns that are read as anything but plain coordinates."""
    roles = {"names": columns.name, "sizes": columns.size, "weights": columns.weight}
    readings = [
        f"{header[k]!r} as the points' {role}"
        for role, k in roles.items()
        if k is not None and _columns.plain_name(header[k])
    ]
    if columns.globe and globe is None:
        latitude, longitude = (header[k] for k in columns.coordinates)
        readings.append(f"{latitude!r} and {longitude!r} as degrees on the globe (globe=True)")
    if not readings:
        return None
    return f"read {', '.join(readings)}; to take every column as a coordinate, use .to_numpy()"


def _is_numeric(frame: Any) -> bool:
    return all(dtype.kind in "iufb" for dtype in frame.dtypes)


def _is_meant_as_matrix(frame: Any) -> bool:
    """Whether it is all numbers with no column of weights, and is square or has labelled rows."""
    if not _is_numeric(frame):
        return False
    if _columns.column(_header(frame), *_columns.WEIGHT) is not None:
        return False
    return 2 < len(frame) == len(frame.columns) or frame.index.dtype.kind not in "iu"


def _as_edges(frame: Any, header: list[str], rows: list[list[str]]) -> Any:
    numbered = _columns.numbered_columns(header) if header else None
    columns = numbered or _columns.edge_columns(header, rows)
    _columns.refuse_other_tables(None if numbered else header, rows, columns)
    _warn("edge_weights", _columns.unused(header, columns))
    used = [k for k in columns if k is not None]
    edges = frame.iloc[:, used].set_axis(EDGE_COLUMNS[: len(used)], axis=1)
    if (gaps := edges[EDGE_COLUMNS[:2]].isna().any(axis=1)).any():
        raise InputError(f"edge_weights: a node is missing in the row {gaps.idxmax()!r}.")
    labels = dict.fromkeys(edges["source"].tolist() + edges["target"].tolist())
    _warn("edge_weights", _columns.look_alikes(labels))
    return edges.reset_index(drop=True)


def _as_matrix(frame: Any) -> Any:
    """The table with its labels on both sides, if it is a matrix that has them somewhere."""
    header, n = _header(frame), len(frame)
    if not 0 < n <= len(header):
        return None
    position = {name: k for k, name in enumerate(header)}
    not_numbers = [k for k, dtype in enumerate(frame.dtypes) if dtype.kind not in "iufb"]
    for at in (None, 0, *not_numbers):
        labels = (frame.index if at is None else frame.iloc[:, at]).tolist()
        used = [position.get(str(label)) for label in labels]
        if None in used and labels != list(range(n)):  # R never counts from 0
            used = [position.get(_columns.as_r_heading(str(label))) for label in labels]
        if None in used or at in used or len(set(used)) < n:
            continue
        rows, others = _sample(frame), set(range(len(header))) - {at, *used}
        if all(_columns.heads_no_weights(header[k], [row[k] for row in rows]) for k in others):
            _warn("edge_weights", _columns.unused(header, {at, *used}))
            return frame.iloc[:, used].set_axis(labels, axis=0).set_axis(labels, axis=1)
    return _as_matrix_with_numbered_rows(frame)


def _as_matrix_with_numbered_rows(frame: Any) -> Any:
    """The numbers are in the index, or in a first column that has no name."""
    header, numbers = _header(frame), frame.index
    if not _columns.plain_name(header[0]):
        header, numbers, frame = header[1:], frame.iloc[:, 0], frame.iloc[:, 1:]
    numbered = _columns.are_row_numbers([str(number) for number in numbers])
    if numbered and 2 < len(frame) == len(header) and not _columns.exact_ends(header):
        corner = _sample(frame.iloc[: _columns.CORNER, : _columns.CORNER])
        if _columns.is_matrix_corner(corner):
            return frame.set_axis(frame.columns, axis=0)
    return None


def _without_blanks(matrix: Any) -> Any:
    """With 0 for the NaN or the dashes that pandas reads from an empty triangle or diagonal."""
    if matrix.index.has_duplicates or matrix.columns.has_duplicates:
        return matrix
    if not _is_numeric(matrix):
        matrix = matrix.astype(object).mask(matrix.isin(_columns.BLANK))
    if not matrix.isna().to_numpy().any():
        return matrix
    try:
        weights = matrix[matrix.index].to_numpy(dtype=float, na_value=float("nan"), copy=True)
    except (TypeError, ValueError):
        return matrix  # it is refused where its numbers are checked
    if (gap := fill_blank_triangle(weights)) is not None:
        pair = tuple(matrix.index[list(gap)].tolist())
        raise InputError(f"edge_weights[{pair!r}] is NaN; write 0 for no weight.")
    return matrix.mask(matrix.isna(), 0)


def _refuse_totals(matrix: Any) -> None:
    nodes = matrix.columns.tolist()
    if _columns.ends_in_totals(nodes, lambda: _data.finite_array("edge_weights", matrix)):
        raise InputError(f"edge_weights: {nodes[-1]!r} holds totals; drop its row and its column.")


def _with_named_index(frame: Any) -> Any:
    """A named index is a column in the table's file."""
    names = frame.index.names
    return frame.reset_index() if all(names) and not set(names) & set(frame.columns) else frame


def _header(frame: Any) -> list[str]:
    return [str(name).strip() for name in frame.columns]


def _sample(frame: Any) -> list[list[str]]:
    """The first rows as text."""
    head = frame.iloc[: _columns.sample_rows(len(frame.columns))]
    cells, blank = head.to_numpy(dtype=object).tolist(), head.isna().to_numpy().tolist()
    return [
        [
            "" if gap else str(int(cell) if isinstance(cell, bool) else cell)
            for cell, gap in zip(*row)
        ]
        for row in zip(cells, blank)
    ]


def _warn(what: str, warning: str | None) -> None:
    if warning:
        logger.warning("%s: %s.", what, warning)
