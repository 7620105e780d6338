"""The cuts of a node, with their multipliers.

A cut's id is a hash of its literals, under the names that they have in the whole problem. So it
stays the same as other cuts come and go, and from a node to its children.
"""

from typing import NamedTuple, Self

import numpy as np

from sdpframe.api import Array, kernel

# Literals in the largest cut. Longer ones save few nodes, and cost more than that.
WIDTH = 7


class Pool(NamedTuple):
    """Cuts of one size lie together, which makes the loops over them predictable."""

    ids: Array
    literals: Array
    multipliers: Array

    @classmethod
    def of(cls, literals: Array, names: Array, multipliers: Array) -> Self:
        """Copies of a cut become one, with the sum of their multipliers. `literals` is used up."""
        pool = cls(np.zeros(len(literals), np.int64), literals, multipliers.astype(np.float32))
        _identify(pool, names)
        return pool._sorted(pool.ids > 0)

    @property
    def sizes(self) -> Array:
        return self.ids >> 56

    def binding(self) -> Self:
        return self._taken(np.flatnonzero(self.multipliers > 0))

    def contracted(self, image: Array, names: Array, factor: float) -> Self:
        """Where each variable has become the literal that `image` gives it."""
        images = np.append(np.column_stack([image, image ^ 1]), -1).astype(np.int32)
        return self.of(images.take(self.literals), names, factor * self.multipliers)

    def joined(self, literals: Array, merits: Array, names: Array, most: int) -> Self:
        """With the best of these cuts that it lacks. A merit that is not positive rules one out."""
        more = np.where(merits > 0, 0, -1), literals, np.zeros(len(merits), np.float32)
        both = type(self)(*map(np.concatenate, zip(self, more, strict=True)))
        _identify(both, names)
        kept = both.ids > 0
        is_new = kept[len(self.ids) :]
        if np.count_nonzero(is_new) > most:
            is_new &= merits >= np.partition(merits[is_new], -most)[-most]
        return both._sorted(kept)

    def _sorted(self, kept: Array) -> Self:
        rows = np.flatnonzero(kept)
        return self._taken(rows[self.sizes[rows].astype(np.int8).argsort(kind="stable")])

    def _taken(self, rows: Array) -> Self:
        return type(self)(*(part.take(rows, axis=0) for part in self))


def no_cuts(count: int = 0) -> Array:
    return np.full((count, WIDTH), -1, dtype=np.int32)


def _identify(pool: Pool, names: Array) -> None:
    """Give an id to each cut that has 0. A copy gets −1, and hands on its multiplier."""
    _merge(names, np.zeros(2 << len(pool.ids).bit_length(), np.int32), *pool)


@kernel
def _merge(names: Array, holders: Array, ids: Array, cuts: Array, multipliers: Array) -> None:
    mask = len(holders) - 1  # of a hash table of rows, counted from 1
    for row in range(len(ids)):
        if ids[row] == 0:
            ids[row] = _normalise(cuts[row], names)
        if ids[row] < 0:
            continue
        slot = ids[row] & mask
        while holders[slot] and ids[holders[slot] - 1] != ids[row]:
            slot = (slot + 1) & mask
        if holders[slot]:
            multipliers[holders[slot] - 1] += multipliers[row]
            ids[row] = -1
        else:
            holders[slot] = row + 1


@kernel
def _normalise(cut: Array, names: Array) -> int:
    """Sort the literals, cancel opposite ones, and make the first positive.

    It returns the id, with the size in its top byte; −1 where one literal is left.
    """
    size = 0
    for place in range(len(cut)):
        literal, cut[place] = cut[place], -1
        if literal < 0:
            break
        at = 0
        while at < size and cut[at] >> 1 < literal >> 1:
            at += 1
        if at < size and cut[at] == literal ^ 1:
            size -= 1
            for later in range(at, size):
                cut[later] = cut[later + 1]
            cut[size] = -1
        else:
            for later in range(size, at, -1):
                cut[later] = cut[later - 1]
            cut[at], size = literal, size + 1
    flip, mixed = cut[0] & 1, 0
    for place in range(size):
        cut[place] ^= flip
        named = 2 * names[cut[place] >> 1] + (cut[place] & 1)
        mixed = (mixed ^ (mixed >> 29) ^ (named + 1)) * 0x5851F42D4C957F2D
    return (size << 56) | ((mixed >> 8) & (2**56 - 1)) if size > 1 else -1
