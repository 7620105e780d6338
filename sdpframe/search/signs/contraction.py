"""What is left of a program when variables are tied together, with all that follows from it.

An *image* gives each variable of the program the literal that it equals. A *tie* is a pair of
literals that are equal.
"""

from dataclasses import dataclass

import numpy as np

from sdpframe.api import Array, Quadrics
from sdpframe.search.signs.program import Program, signs_of
from sdpframe.search.whole_numbers import common_divisor


@dataclass(frozen=True, eq=False)
class Contraction:
    """The score is constant + sᵀCs / 2. Constraints that can no longer fail are left out."""

    image: Array
    constant: int
    C: Array
    clauses: Array
    clause_ids: Array
    forms: Array
    form_ids: Array
    quadrics: Quadrics


def whole_image(n: int) -> Array:
    return np.arange(0, 2 * n, 2, dtype=np.int32)


def order_of(image: Array) -> int:
    return int(image.max() >> 1) + 1


def mapped(literals: Array, image: Array) -> Array:
    return np.asarray(image[literals >> 1] ^ (literals & 1))


def tied(image: Array, ties: Array) -> Array | None:
    """The image after these ties between its literals; None if they contradict each other."""
    equal = list(range(0, 2 * order_of(image), 2))  # to an earlier literal, or to itself

    def first(literal: int) -> int:
        found = literal
        while equal[found >> 1] >> 1 != found >> 1:
            found = equal[found >> 1] ^ (found & 1)
        equal[literal >> 1] = found ^ (literal & 1)
        return found

    for one, other in ties.tolist():
        early, late = sorted((first(one), first(other)))
        if early == late ^ 1:
            return None
        equal[late >> 1] = early ^ (late & 1)
    firsts = np.array([first(literal) for literal in range(0, 2 * len(equal), 2)])
    renumbered = 2 * (np.cumsum(firsts == whole_image(len(equal))) - 1)
    return mapped(mapped(image, firsts), renumbered).astype(np.int32)


def contract(program: Program, image: Array | None) -> Contraction | None:
    """None if no solution has this image. Otherwise one of the best is kept."""
    while image is not None:
        clauses, clause_ids, ties = _clauses(program, image)
        forms, form_ids, forced = _forms(program, image)
        quadrics, needed = _quadrics(program.quadrics, image)
        ties = np.concatenate([ties, forced, needed])
        if not len(ties):
            constant, C = _objective(program, image)
            ties = ties if len(clauses) or len(forms) or len(quadrics.ids) else _dominant(C)
            if not len(ties):
                constraints = clauses, clause_ids, forms, form_ids, quadrics
                return Contraction(image, constant, C, *constraints)
        image = tied(image, ties)
    return None


def _objective(program: Program, image: Array) -> tuple[int, Array]:
    n, rows, columns = order_of(image), image[program.i], image[program.j]
    C = np.zeros(n * n, program.w.dtype)
    np.add.at(C, (rows >> 1) * np.int64(n) + (columns >> 1), program.w * signs_of(rows ^ columns))
    constant, C[:: n + 1] = int(C[:: n + 1].sum()), 0
    return constant, C.reshape(n, n) + C.reshape(n, n).T


def _clauses(program: Program, image: Array) -> tuple[Array, Array, Array]:
    """Those that are left, their numbers, and ties: two equal literals settle the third."""
    if not len(program.clauses):
        return program.clauses, np.arange(0), program.clauses[:, :2]
    clauses = np.sort(mapped(program.clauses, image), axis=1)
    a, b, c = clauses.T
    ties = np.vstack([np.column_stack([a, c ^ 1])[a == b], np.column_stack([b, a ^ 1])[b == c]])
    ids = np.flatnonzero((a >> 1 != b >> 1) & (b >> 1 != c >> 1))
    return clauses[ids], ids, ties[ties[:, 0] != ties[:, 1]]


def _forms(program: Program, image: Array) -> tuple[Array, Array, Array]:
    """Those that are left, their numbers, and ties for the signs without which one would fail."""
    forms = np.zeros((len(program.forms), order_of(image)), program.forms.dtype)
    if not len(forms):
        return forms, np.arange(0), np.zeros((0, 2), int)
    np.add.at(forms.T, image >> 1, (program.forms * signs_of(image)).T)
    for form in forms:  # gᵀs moves in steps, so it cannot use a remainder
        form[0] -= form.sum() % (2 * common_divisor(form[1:]))
    sizes = np.abs(forms[:, 1:])
    reach = sizes.sum(axis=1)
    most, ids = forms[:, 0] + reach, np.flatnonzero(forms[:, 0] < reach)
    if (most < 0).any():
        return forms, ids, np.array([[0, 1]])
    row, column = np.nonzero(2 * sizes > most[:, None])
    literals = 2 * (column + 1) + (forms[row, column + 1] < 0)
    return forms[ids], ids, np.column_stack([0 * literals, literals])


def _quadrics(given: Quadrics, image: Array) -> tuple[Quadrics, Array]:
    """Those that are left, and ties for the products without which one would fail."""
    if not len(given.ids):
        return given, np.zeros((0, 2), int)
    n, (low, high) = order_of(image), np.sort([image[given.i], image[given.j]], axis=0)
    keys = (given.rows * np.int64(n) + (low >> 1)) * n + (high >> 1)
    keys, place = np.unique(keys, return_inverse=True)
    values, constants = np.zeros(len(keys), given.values.dtype), given.constants.copy()
    np.add.at(values, place, given.values * signs_of(low ^ high))
    rows, i, j = keys // (n * n), keys // n % n, keys % n
    np.add.at(constants, rows[i == j], values[i == j])
    values[i == j], reach = 0, 0 * constants
    np.add.at(reach, rows, np.abs(values))
    if ((most := constants + reach) < 0).any():
        return given, np.array([[0, 1]])
    is_open = constants < reach
    ties = np.column_stack([2 * i, 2 * j + (values < 0)])[2 * np.abs(values) > most[rows]]
    kept, numbers = is_open[rows] & (values != 0), np.cumsum(is_open) - 1
    entries = numbers[rows[kept]], i[kept], j[kept], values[kept]
    return Quadrics(*entries, constants[is_open], given.ids[is_open]), ties


def _dominant(C: Array) -> Array:
    """Where one weight is at least half of its row, a best solution follows that weight."""
    sizes = np.abs(C)
    rows = np.flatnonzero(2 * sizes.max(axis=1) >= sizes.sum(axis=1))
    partners = sizes[rows].argmax(axis=1)
    # Heaviest first, with ties broken by number, these links close no circle but a pair.
    ties = np.column_stack([2 * rows, 2 * partners + (C[rows, partners] < 0)])
    return np.asarray(ties[rows != partners])
