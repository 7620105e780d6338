"""A file's blocks as our cones: Hermitian matrices made real, rotated cones turned back."""

from collections.abc import Sequence
from enum import Enum
from itertools import islice, starmap

import numpy as np

from sdpframe.cones import PSD, Cone, Exponential, Free, Layout, Nonnegative, Power, SecondOrder
from sdpframe.data import Array, Rows

Terms = tuple[Array, Array, Array, Array, Array]  # row, block, i, j, value


class BlockKind(Enum):
    """What a file calls a block, and the cone that holds it."""

    FREE = 0, Free
    NONNEGATIVE = 1, Nonnegative
    NONPOSITIVE = 2, Nonnegative  # held as its negative
    ZERO = 3, Free  # held with no coefficients
    QUADRATIC = 4, SecondOrder
    ROTATED = 5, SecondOrder  # 2·x₀·x₁ ≥ ‖x₂…‖², held as ((x₀ + x₁)/√2, (x₀ − x₁)/√2, x₂…)
    SYMMETRIC = 6, PSD
    HERMITIAN = 7, PSD  # P + iQ, held as [[P, −Q], [Q, P]]
    EXPONENTIAL = 8, Exponential  # (z, y, x)
    DUAL_EXPONENTIAL = 9, Exponential  # (z, −x − y, −y)
    POWER = 10, Power
    DUAL_POWER = 11, Power  # (a·x, (1 − a)·y, z)
    PENDING = 12, Free  # its reader gives it a cone afterwards

    def __init__(self, code: int, cone: type[Cone]) -> None:
        self.code, self.cone = code, cone


class FileBlocks:
    """Variables in blocks, each of a kind and a size, and the exponent of each power cone."""

    def __init__(
        self, blocks: Sequence[tuple[BlockKind, int]], exponents: Sequence[float] = ()
    ) -> None:
        self._exponents, unused = np.array(exponents), iter(exponents)

        def cone(kind: BlockKind, size: int) -> Cone:
            if kind.cone is Power:
                return Power(list(islice(unused, size // 3)))
            group = kind.cone.group or 1
            return kind.cone(2 * size if kind is BlockKind.HERMITIAN else size // group)

        self.layout = Layout(starmap(cone, blocks))
        self.sizes = np.array([size for _, size in blocks], dtype=np.int64)
        self._kinds = np.array([kind.code for kind, _ in blocks])

    def are(self, kind: BlockKind) -> Array:
        return np.asarray(self._kinds == kind.code)

    def rows(self, count: int, terms: Sequence[Terms]) -> Rows:
        """Rows in which each term is Re(conj(value) · X[i, j]); in a vector, i = j."""
        row, block, i, j, values = _joined(terms)
        layout, real = self.layout, values.real.astype(float)
        if (self.are(BlockKind.NONPOSITIVE) | self.are(BlockKind.ZERO)).any():
            real *= (1 - 2 * self.are(BlockKind.NONPOSITIVE) - self.are(BlockKind.ZERO))[block]
        parts = [(row, block, i, j, real)]
        if self.are(BlockKind.ROTATED).any():
            at = np.flatnonzero(self.are(BlockKind.ROTATED)[block] & (i < 2))
            share = real[at] / np.sqrt(2)
            real[at] = share * (1 - 2 * i[at])
            parts.append((row[at], block[at], 1 - i[at], 1 - i[at], share))
        if self.are(BlockKind.HERMITIAN).any():
            at = np.flatnonzero(self.are(BlockKind.HERMITIAN)[block])
            real[at] /= 2
            n, imaginary = self.sizes[block[at]], values.imag[at] / 2
            parts.append((row[at], block[at], n + i[at], n + j[at], real[at]))
            parts.append((row[at], block[at], n + i[at], j[at], imaginary))
            parts.append((row[at], block[at], i[at], n + j[at], -imaginary))
        row, block, i, j, real = _joined(parts)
        if any(cone.group for cone in layout.cones):
            row, block, i, j, real = _joined(self._in_triples(row, block, i, j, real))
        shared = np.where(i == j, real, real / 2)
        return Rows.of_entries(layout, count, row, layout.index(block, i, j), shared)

    def _in_triples(self, row: Array, block: Array, i: Array, j: Array, real: Array) -> list[Terms]:
        """The terms on the entries that exponential and power cones hold."""
        within, is_dual = i % 3, self.are(BlockKind.DUAL_EXPONENTIAL)[block]
        real = np.where(is_dual & (within > 0), -real, real)
        at = np.flatnonzero(self.are(BlockKind.DUAL_POWER)[block] & (within < 2))
        counts = self.sizes // 3 * (self.are(BlockKind.POWER) | self.are(BlockKind.DUAL_POWER))
        a = self._exponents[(np.cumsum(counts) - counts)[block[at]] + i[at] // 3]
        real[at] *= np.where(within[at] == 0, a, 1 - a)
        shift = self.are(BlockKind.EXPONENTIAL)[block] * (2 - 2 * within)
        shift += is_dual * np.array([2, 0, -1])[within]
        at = np.flatnonzero(is_dual & (within == 1))
        copies = row[at], block[at], i[at] - 1, i[at] - 1, real[at]
        return [(row, block, i + shift, j + shift, real), copies]


def _joined(terms: Sequence[Terms]) -> Sequence[Array]:
    terms = [part for part in terms if len(part[0])] or terms[:1]
    return terms[0] if len(terms) == 1 else [np.concatenate(c) for c in zip(*terms, strict=True)]


def place(widths: Array, position: Array) -> tuple[Array, Array]:
    """The block of each position in blocks laid end to end, and the position within it."""
    ends = np.cumsum(widths)
    block = np.searchsorted(ends, position, side="right")
    return block, position - (ends - widths)[block]
