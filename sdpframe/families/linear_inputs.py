"""From what users give as linear constraints to a matrix with a range for each row."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import scipy.sparse as sp

from sdpframe.data import Array, InputError, Sparse
from sdpframe.data.intake import numbers
from sdpframe.families import constraint_tables
from sdpframe.families.inputs import Labels, is_keyed, is_path
from sdpframe.formats.hints import Hints
from sdpframe.formats.reading import read_table
from sdpframe.formats.tables.table import is_frame
from sdpframe.formats.text import quoted

# A file of constraints takes no hints.
ADD_A_HEADER = "Begin the file with the names of the variables and `rhs`."


def as_ranges(equalities: Any, inequalities: Any, labels: Labels) -> tuple[Sparse, Array, Array]:
    """A, lower and upper, with a column of A for each label."""
    kinds = ("equalities", equalities, 0), ("inequalities", inequalities, -1)
    parts = [_rows(given, labels, name, sense) for name, given, sense in kinds if given is not None]
    parts.append((sp.csr_array((0, len(labels))), np.zeros(0), np.zeros(0)))
    lower, upper = (np.concatenate([part[k] for part in parts]) for k in (1, 2))
    return sp.vstack([part[0] for part in parts], format="csr"), lower, upper


def _rows(given: Any, labels: Labels, name: str, relation: int) -> tuple[Sparse, Array, Array]:
    if is_path(given):
        table = read_table(given, Hints(), ADD_A_HEADER)
        return constraint_tables.read(table, labels, relation)
    if not isinstance(given, tuple | list) or len(given) != 2:
        raise InputError(f"{name} must be a matrix and its right-hand side, or a file's path.")
    rows, sides = given
    if is_frame(rows) and is_keyed(sides) and set(sides.keys()) == set(rows.index):
        sides = [sides[label] for label in rows.index]
    A, sides = as_rows(rows, labels, name), numbers(sides, f"The right-hand side of {name}").ravel()
    if len(sides) != A.shape[0]:
        raise InputError(
            f"{name} has {A.shape[0]:,} rows and {len(sides):,} right-hand sides. Give one each."
        )
    return A, np.where(relation < 0, -np.inf, sides), sides


def as_rows(rows: Any, labels: Labels, name: str) -> Sparse:
    rows = [rows] if is_keyed(rows) else rows
    columns = list(rows.columns) if is_frame(rows) else None
    if columns is not None and (set(columns) <= set(labels) or columns != [*range(len(labels))]):
        return _placed(numbers(rows.to_numpy(), name), rows.columns.tolist(), labels, name)
    if isinstance(rows, list | tuple) and all(map(is_keyed, rows)):
        keys = [key for row in rows for key in row.keys()]  # noqa: SIM118 - a series yields values
        values = numbers([value for row in rows for _, value in row.items()], name)
        number = np.repeat(np.arange(len(rows)), [len(row) for row in rows]).astype(int)
        places = number, places_of(keys, labels, name)
        return sp.csr_array((values, places), (len(rows), len(labels)))
    if sp.issparse(rows):
        A = sp.csr_array(rows.reshape(1, -1) if rows.ndim == 1 else rows, copy=True)
        A.data = numbers(A.data, name)
    else:
        A = np.atleast_2d(numbers(rows, name))
    if A.ndim != 2 or A.shape[1] != len(labels):
        raise InputError(
            f"{name} has shape {A.shape}; give a column for each of the {len(labels):,} variables."
        )
    return sp.csr_array(A)


def places_of(keys: Sequence[Any], labels: Labels, name: str) -> Array:
    """Labels match as text too, since a file's header is text."""
    place: Mapping[Any, int] = {str(label): k for k, label in enumerate(labels)}
    place = {**place, **{label: k for k, label in enumerate(labels)}}
    for key in keys:
        if key not in place:
            known = ", ".join(quoted(str(label)) for label in labels[:3])
            raise InputError(f"{name} names {key!r:.60}, which is none of the variables {known}, …")
    return np.array([place[key] for key in keys], dtype=int)


def _placed(values: Array, headings: Sequence[Any], labels: Labels, name: str) -> Sparse:
    places, (row, column) = places_of(headings, labels, name), values.nonzero()
    if len(set(places)) < len(places):
        raise InputError(f"{name} has two columns for one variable. Give each one.")
    return sp.csr_array((values[row, column], (row, places[column])), (len(values), len(labels)))
