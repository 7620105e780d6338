"""What users hold in Python (NetworkX graphs, arrays, frames, lists) as matrices."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import scipy.sparse as sp

from sdpframe.data import InputError, LabelledMatrix, Sparse
from sdpframe.data.intake import numbers
from sdpframe.formats.graphs.networks import arcs_of, is_networkx
from sdpframe.formats.hints import Hints, option
from sdpframe.formats.tables import matrices, names, pairs
from sdpframe.formats.tables.sheet import Sheet
from sdpframe.formats.tables.table import Table, is_frame
from sdpframe.formats.text import Text
from sdpframe.support import require_memory

READINGS = ("matrix", "edges")


def table_shape(given: Any) -> tuple[int, ...]:
    """The rows, and the items in the first; nothing for what is no table."""
    if isinstance(given, list | tuple) and given and isinstance(given[0], list | tuple):
        return len(given), len(given[0])
    return given.shape if isinstance(given, np.ndarray) and given.ndim == 2 else ()


def sparse_of(given: Any, name: str) -> tuple[Sequence[Hashable], Sparse]:
    """The labels and the entries, in COO form, of a square matrix."""
    labels: Sequence[Hashable]
    if is_networkx(given):
        labels, arcs = list(given), arcs_of(given, "weight", name)
        if not given.is_directed():
            arcs = sp.coo_array(arcs + sp.triu(arcs, 1).T + sp.tril(arcs, -1).T)
    elif sp.issparse(given):
        table = sp.coo_array(given)
        arcs = sp.coo_array((numbers(table.data, name), table.coords), table.shape)
        labels = range(arcs.shape[0])
    else:
        matrix = matrix_of(given, name)
        labels, arcs = matrix.labels, sp.coo_array(matrix.values)
    _require_square(arcs.shape, name)
    arcs = arcs.tocsr().tocoo()  # adds up repeats, much faster than COO does
    arcs.eliminate_zeros()
    return labels, arcs


def matrix_of(given: Any, name: str) -> LabelledMatrix:
    if is_frame(given):
        return matrices.read(Table.of_frame(given, name))
    labels, origin = None, {"format": "matrix"}
    if isinstance(given, LabelledMatrix):
        labels, origin, given = given.labels, dict(given.origin), given.values
    elif is_networkx(given) or sp.issparse(given):
        labels, given = sparse_of(given, name)
        require_memory(16.0 * len(labels) ** 2, f"{name}, written out,")
    values = numbers(given, name)
    _require_square(values.shape, name)
    return LabelledMatrix(range(len(values)) if labels is None else labels, values, origin)


def matrix_or_arcs(given: Text | Table, hints: Hints) -> LabelledMatrix:
    """A table of wins: square, or with a row for each winner and loser, whose counts add up."""
    is_list = hints.read_as == "edges" or hints.describe_table
    if not is_list:
        head = (Sheet(given, hints.comments) if isinstance(given, Text) else given).head
        is_named = names.named_ends(head[0].cells) and not hints.read_as
        if not is_named or matrices.unless_list(given, hints):
            try:
                return matrices.read(given)
            except InputError as error:
                advice = f" For a list of winners and losers, give {option('read_as', 'edges')}."
                raise InputError(f"{error}{advice * (len(head[-1].cells) < 4)}") from None
    found = pairs.read(given, hints)
    labels, i, j = found.labelled()
    require_memory(16.0 * len(labels) ** 2, f"{given.name}, as a matrix,")
    values = np.zeros((len(labels),) * 2)
    np.add.at(values, (i, j), 1.0 if found.weights is None else found.weights)
    return LabelledMatrix(labels, values, {"format": "list of pairs", **found.origin})


def _require_square(sizes: tuple[int, ...], name: str) -> None:
    if len(sizes) != 2 or sizes[0] != sizes[1] or not sizes[0]:
        raise InputError(f"{name} has shape {sizes}. Give a square matrix with at least one row.")
