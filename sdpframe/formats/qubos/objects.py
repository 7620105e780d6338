"""QUBOs that users hold in Python: matrices, dicts, tables of entries and dimod's models."""

import json
from collections.abc import Mapping
from dataclasses import replace
from types import SimpleNamespace
from typing import Any

from sdpframe.data import InputError
from sdpframe.data.graph import Quadratic
from sdpframe.data.intake import numbers
from sdpframe.formats.algebraic import dimod
from sdpframe.formats.hints import Hints
from sdpframe.formats.notices import attempt
from sdpframe.formats.objects import matrix_of, sparse_of, table_shape
from sdpframe.formats.qubos import lists
from sdpframe.formats.source import damaged
from sdpframe.formats.tables.pairs import Pairs, of_items
from sdpframe.formats.tables.table import Table, is_frame
from sdpframe.formats.text import Text


def quadratic_of(given: Any, hints: Hints, name: str = "Q") -> Quadratic:
    if dimod.is_constrained_model(given):
        return dimod.quadratic_of(given, name)
    if hasattr(given, "quadratic") and hasattr(given, "linear"):
        return _of_model(given, getattr(getattr(given, "vartype", None), "name", None), name)
    if is_frame(given):
        return lists.read(Table.of_frame(given, name), hints)

    def listed() -> Quadratic:
        return lists.of_pairs(of_items(given, hints, name), hints)

    is_list, sizes = isinstance(given, Mapping), table_shape(given)
    if sizes and hints.read_as != "matrix":
        is_list = bool(hints.read_as) or sizes[1] == 3
        if not hints.read_as and is_list and (matrix := attempt(matrix_of, given, name)):
            is_list = isinstance(given[0], tuple) and lists.lists_entries(matrix, listed, name)
        elif not hints.read_as and sizes == (3, 3):
            is_list = isinstance(given[0][0], str | tuple)
    return listed() if is_list else Quadratic(*sparse_of(given, name), origin={"format": "matrix"})


def read_json(text: Text) -> Quadratic:
    """What dimod's `to_serializable` gives."""

    def label(given: Any) -> Any:
        return tuple(map(label, given)) if isinstance(given, list) else given

    with damaged(text.name, "dimod model"):
        data = json.loads(text.content)
        labels = dict(enumerate(map(label, data["variable_labels"])))
        ends = ([labels[k] for k in data[f"quadratic_{end}"]] for end in ("head", "tail"))
        quadratic = dict(zip(zip(*ends, strict=True), data["quadratic_biases"], strict=True))
        linear = dict(zip(labels.values(), data["linear_biases"], strict=True))
        if len(linear) < len(labels) or len(quadratic) < len(data["quadratic_biases"]):
            raise ValueError("a variable or a pair is listed twice")
        model = SimpleNamespace(linear=linear, quadratic=quadratic, offset=data["offset"])
        return _of_model(model, data["variable_type"], text.name)


def _of_model(model: Any, kind: str | None, name: str) -> Quadratic:
    """dimod's binary quadratic model, with its offset and its kind of variable."""
    if kind not in ("BINARY", "SPIN"):
        raise InputError(f"{name} is a {type(model).__name__}. Give a BinaryQuadraticModel.")
    labels, i, j = Pairs.of(name, model.quadratic, model.linear).labelled()
    couplings = numbers(list(model.quadratic.values()), name)
    found = lists.of_entries(labels, i, j, couplings, "dimod model")
    *linear, offset = numbers([*(model.linear[label] for label in labels), model.offset], name)
    low = 0 if kind == "BINARY" else -1
    return replace(found, linear=numbers(linear, name), offset=float(offset), low=low)
