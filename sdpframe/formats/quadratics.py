"""QUBOs that users hold in Python: matrices, dicts, tables of entries and dimod's models."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from sdpframe.data import InputError
from sdpframe.data.graph import Quadratic
from sdpframe.data.intake import numbers
from sdpframe.formats import frames, objects, qubos
from sdpframe.formats.edges import places_of
from sdpframe.formats.hints import Hints, option
from sdpframe.formats.notices import attempt, notify


def quadratic_of(given: Any, hints: Hints, name: str = "Q") -> Quadratic:
    if hasattr(given, "quadratic") and hasattr(given, "linear"):
        return _of_model(given, name)
    if not _lists_entries(given, hints, name):
        return Quadratic(*objects.sparse_of(given, name), origin={"format": "matrix"})
    reader = frames.pairs_of if frames.is_frame(given) else frames.pairs_in
    ends, values, origin = reader(given, hints, name)
    if values is None and len(ends):
        raise InputError(f"{name} lists pairs of variables, but no coefficients. Add them.")
    labels, i, j = places_of(ends)
    values = np.zeros(0) if values is None else values
    if hints.read_as == "biqmac":
        values, origin = np.where(i == j, values, 2 * values), origin | {"off_diagonal": "twice"}
    return qubos.of_entries(labels, i, j, values, **origin | {"format": "list of entries"})


def _lists_entries(given: Any, hints: Hints, name: str) -> bool:
    if hints.read_as or hints.source is not None or isinstance(given, Mapping):
        is_keyed = frames.is_frame(given) or isinstance(given, Mapping)
        is_table = is_keyed or objects.table_shape(given)
        return hints.read_as != "matrix" and bool(is_table)
    if frames.is_frame(given):
        return bool(frames.lists_pairs(given)) and given.shape[1] > 2 and not _is_uvw(given)
    shape = objects.table_shape(given)
    if shape != (3, 3):
        return shape[1:] == (3,)
    if (values := attempt(lambda table: numbers(table, name), given)) is None:
        return isinstance(given[0][0], str | tuple)
    if isinstance(given[0], tuple) and (values[:, :2] >= 0).all() and not (values[:, :2] % 1).any():
        doubt = "is read as a dense matrix, but is also a list of (i, j, q)"
        notify("%s %s. For that, give %s.", name, doubt, option("read_as", "entries"))
    return False


def _is_uvw(frame: Any) -> bool:
    """Three letters in a row head a matrix as well as a list."""
    is_either = frame.shape == (3, 3) and "".join(map(str, frame.columns)) in ("uvw", "ijk")
    if is_either := is_either and all(dtype.kind in "fiu" for dtype in frame.dtypes):
        doubt = "The frame is read as a dense matrix, but may list entries"
        notify("%s. For that, give %s.", doubt, option("read_as", "entries"))
    return is_either


def _of_model(model: Any, name: str) -> Quadratic:
    """dimod's binary quadratic model, with its offset and its kind of variable."""
    kind = getattr(getattr(model, "vartype", None), "name", None)
    if kind not in ("BINARY", "SPIN"):
        raise InputError(f"{name} is a {type(model).__name__}. Give a BinaryQuadraticModel.")
    labels, i, j = places_of(list(model.quadratic), model.variables)
    couplings = numbers(list(model.quadratic.values()), name)
    found = qubos.of_entries(labels, i, j, couplings, "dimod model")
    linear = numbers([model.linear[label] for label in labels], name)
    return replace(
        found, linear=linear, offset=float(model.offset), low=0 if kind == "BINARY" else -1
    )
