"""Graphs and labelled matrices: what files hold and families start from."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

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


@dataclass(frozen=True, eq=False)
class Quadratic:
    """xᵀQx + linearᵀx + offset, with the user's name for each variable."""

    labels: Sequence[Hashable]
    Q: Sparse
    linear: Array | None = None
    offset: float = 0.0
    low: int | None = None  # the lower of a variable's two values, where the input states it
    origin: Mapping[str, Any] = field(default_factory=dict)
