"""Turn what users hand to a family, a path or an object, into graphs, matrices and vectors."""

import os
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np

from sdpframe.data import Array, Graph, InputError, LabelledMatrix
from sdpframe.data.graph import Quadratic
from sdpframe.data.intake import numbers
from sdpframe.formats import objects, reading
from sdpframe.formats.graphs import plain
from sdpframe.formats.graphs.objects import graph_of
from sdpframe.formats.hints import Hints
from sdpframe.formats.qubos import lists
from sdpframe.formats.qubos.objects import quadratic_of
from sdpframe.formats.tables.table import Table, is_frame

Labels = Sequence[Hashable]


def is_path(given: Any) -> bool:
    return isinstance(given, str | os.PathLike)


def is_keyed(given: Any) -> bool:
    """Whether it is a mapping or a pandas series."""
    return isinstance(given, Mapping) or (hasattr(given, "iloc") and not is_frame(given))


def as_count(given: Any, name: str, least: int) -> int:
    if not isinstance(given, int | np.integer) or given < least:
        raise InputError(f"{name} is {given!r}. Give a whole number, at least {least}.")
    return int(given)


def as_generator(seed: Any) -> np.random.Generator:
    try:
        return np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise InputError(f"seed is {seed!r}. Give a whole number, at least 0.") from None


def as_graph(given: Any, **hints: Any) -> Graph:
    if is_path(given):
        graph = reading.read_graph(given, **hints)
    else:
        known = Hints.of(hints, plain.READERS)
        held = given if isinstance(given, Graph) else graph_of(given, known)
        graph = reading.as_hinted(held, known)
    if not len(graph):
        raise InputError("The graph has no nodes. Give at least one.")
    return graph


def as_quadratic(given: Any, **hints: Any) -> Quadratic:
    known = Hints.of(hints, lists.READINGS)
    found = reading.read_qubo(given, known) if is_path(given) else quadratic_of(given, known)
    known.check_used(found.origin)
    return found


def as_matrix(given: Any, name: str, **hints: Any) -> LabelledMatrix:
    if is_path(given):
        return reading.read_matrix(given, **hints)
    known = Hints.of(hints, objects.READINGS)
    if is_frame(given):
        given = objects.matrix_or_arcs(Table.of_frame(given, name), known)
    known.check_used((matrix := objects.matrix_of(given, name)).origin)
    return matrix


def as_vector(given: Any, labels: Labels, name: str) -> Array:
    """One number for each label: from a sequence in their order, a mapping or a pandas series."""
    if is_keyed(given):
        for label in labels:
            if label not in given:
                raise InputError(f"{name} has no entry for {label!r}. Give one for every label.")
        given = [given[label] for label in labels]
    vector = numbers(given, name)
    if vector.shape != (len(labels),):
        raise InputError(f"{name} has shape {vector.shape}; give {len(labels)} numbers.")
    return vector
