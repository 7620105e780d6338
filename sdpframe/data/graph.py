"""Graphs and labelled matrices: what files hold and families start from."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from sdpframe.support import Array, Sparse


@dataclass(frozen=True, eq=False)
class Graph:
    """An undirected graph without loops. Nodes count from 0; `labels` are the user's names."""

    labels: Sequence[Hashable]
    edges: Array  # k × 2 integers, each edge once, the smaller node first
    weights: Array  # one for each edge
    node_weights: Array | None = None
    # How it was read.
    origin: Mapping[str, Any] = field(default_factory=lambda: {"format": "graph"})

    def __len__(self) -> int:
        return len(self.labels)

    def facts(self) -> dict[str, Any]:
        """How it was read, with its sizes."""
        sizes = {"nodes": len(self), "edges": len(self.edges)}
        return {"weight": None, **self.origin, **sizes, "weighted": bool((self.weights != 1).any())}


@dataclass(frozen=True, eq=False)
class LabelledMatrix:
    """A dense square matrix with the user's name for each row."""

    labels: Sequence[Hashable]
    values: Array
    origin: Mapping[str, Any] = field(default_factory=lambda: {"format": "matrix"})


class Conditions(NamedTuple):
    """lower ≤ Ax + P(x ⊗ x) ≤ upper, where column i·n + j of P multiplies xᵢxⱼ."""

    A: Sparse
    P: Sparse
    lower: Array
    upper: Array

    @classmethod
    def linear(cls, A: Sparse, lower: Array, upper: Array) -> "Conditions":
        return cls(A, sp.csr_array((A.shape[0], A.shape[1] ** 2)), lower, upper)

    @classmethod
    def none(cls, n: int) -> "Conditions":
        return cls.linear(sp.csr_array((0, n)), np.zeros(0), np.zeros(0))

    @classmethod
    def joined(cls, parts: Sequence["Conditions"]) -> "Conditions":
        A, P, lower, upper = zip(*parts, strict=True)
        return cls(sp.vstack(A, "csr"), sp.vstack(P, "csr"), np.hstack(lower), np.hstack(upper))

    def split(self) -> tuple["Conditions", "Conditions"]:
        """The linear ones, and the others."""
        is_linear = np.diff(self.P.indptr) == 0
        linear, others = (np.flatnonzero(kind) for kind in (is_linear, ~is_linear))
        return Conditions(*(p[linear] for p in self)), Conditions(*(p[others] for p in self))


@dataclass(frozen=True, eq=False)
class Quadratic:
    """xᵀQx + linearᵀx + offset, with the user's name for each variable."""

    labels: Sequence[Hashable]
    Q: Sparse
    linear: Array | None = None
    offset: float = 0.0
    low: int | None = None  # the lower of a variable's two values, where the input states it
    origin: Mapping[str, Any] = field(default_factory=dict)
    conditions: Conditions | None = None
    maximize: bool | None = None  # where the input states it
