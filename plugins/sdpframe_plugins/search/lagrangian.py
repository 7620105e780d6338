"""The augmented Lagrangian of a node's relaxation, as a function of the unit rows of V in X = VVᵀ.

All is in float32. A cut with the vector b asks for bᵀXb ≥ 1, and a clause for bᵀXb = 1. A form g
is multiplied by each s₀ ± sⱼ ≥ 0, which asks for gᵀX(e₀ ± eⱼ) ≥ 0. The arguments are tuples:

    cuts:   literals in ascending order, sizes, multipliers, and how many clauses come first
    forms:  G, and for each form a row of multipliers for e₀ + eⱼ and one for e₀ − eⱼ
    quadrics: where each starts, the entries' i, j and values, constants and multipliers
    out:    y with one more entry, and the next multipliers of the cuts, forms and quadrics

That last entry gets what forms and repeated literals add to the trace of the multipliers' matrix.
"""

import math
from typing import Any

import numpy as np

from sdpframe.api import Array, kernel
from sdpframe_plugins.steps.primal_factor.simd import SIMD_WIDTH, load, spread, store

from .products import add, dot, multiply, row_products, scale_rows

# Past steps that L-BFGS keeps: more save steps, and each costs four passes over V.
HISTORY = 3
# A step that gains nothing is shortened so many times, before the ascent ends.
RETREATS = 8
# The least curvature that a row is taken to have, where a typical row of C has the length 1.
FLATTEST = 0.05


@kernel
def _list_entries(cuts: Any, stride: int, places: Array, signs: Array) -> None:
    """For each pair of literals in each cut, its place in X's lower triangle, and its sign."""
    literals, sizes, entry = cuts[0], cuts[1], 0
    for cut in range(len(sizes)):
        for later in range(1, sizes[cut]):
            for earlier in range(later):
                one, other = literals[cut, later], literals[cut, earlier]
                places[entry] = (one >> 1) * stride + (other >> 1)
                signs[entry] = 1 - 2 * ((one ^ other) & 1)
                entry += 1


@kernel
def _move_cuts(X: Array, U: Array, cuts: Any, entries: Any, rho: float, moved: Array) -> float:
    """Set the next multipliers, and add λbbᵀ to U's lower triangle. X and U are flat.

    It returns what the cuts add to the function, beyond ⟨U + Uᵀ, X⟩.
    """
    (_, sizes, multipliers, clauses), (places, signs) = cuts, entries
    one, start, value = np.uint64(1), np.uint64(0), 0.0
    for cut in range(len(sizes)):
        end, half = start + np.uint64(sizes[cut] * (sizes[cut] - 1) >> 1), np.float32(0.0)
        while start < end:  # a plain loop: these are too short for the vectoriser
            half += signs[start] * X[places[start]]
            start += one
        weight = multipliers[cut] - rho * (2 * half + (sizes[cut] - 1))
        moved[cut] = weight = max(weight, 0.0 if cut >= clauses else -math.inf)
        value -= weight * (weight / (2 * rho) + 2 * float(half))
    start = np.uint64(0)
    for cut in range(len(sizes)):
        end, weight32 = start + np.uint64(sizes[cut] * (sizes[cut] - 1) >> 1), moved[cut]
        while start < end and weight32 != 0:
            U[places[start]] += weight32 * signs[start]
            start += one
        start = end
    return value


@kernel
def _move_forms(X: Array, U: Array, forms: Any, rho: float, moved: Array, room: Any) -> float:
    """The same for the forms, which add gqᵀ / 2 to U."""
    (G, multipliers), n, value = forms, len(X), 0.0
    products, q = room
    for form in range(len(G)):
        for j in range(n):
            products[j] = 0.0
        for i in range(n):
            for j in range(n if G[form, i] else 0):
                products[j] += G[form, i] * X[i, j]
        first = 0.0
        for j in range(n):
            plus = max(multipliers[2 * form, j] - rho * (products[0] + products[j]), 0.0)
            minus = max(multipliers[2 * form + 1, j] - rho * (products[0] - products[j]), 0.0)
            moved[2 * form, j], moved[2 * form + 1, j] = plus, minus
            value -= (plus**2 + minus**2) / (2 * rho)
            q[j], first = (plus - minus) / 2, first + (plus + minus) / 2
        q[0] += first
        for i in range(n):
            value -= 2 * q[i] * products[i]
            for j in range(n if G[form, i] else 0):
                U[i, j] += G[form, i] * q[j]
    return value


@kernel
def _move_quadrics(X: Array, U: Array, quadrics: Any, rho: float, moved: Array) -> float:
    (starts, i, j, values, constants, multipliers), value = quadrics, 0.0
    for row in range(len(constants)):
        total = 0.0
        for k in range(starts[row], starts[row + 1]):
            total += values[k] * X[j[k], i[k]]
        moved[row] = weight = max(multipliers[row] - rho * (total + constants[row]), 0.0)
        value -= weight * (weight / (2 * rho) + total)
        for k in range(starts[row], starts[row + 1] if weight else 0):
            U[j[k], i[k]] += weight * values[k] / 2
    return value


@kernel
def _evaluate(V: Array, problem: Any, room: Any, out: Any, gradient: Array) -> float:
    """Half the function, up to a constant, and its gradient."""
    (C, cuts, entries, (forms, quadrics), rho), (y, of_cuts, of_forms, of_quadrics) = problem, out
    transposed, X, U, flat, spare = room
    (n, width), trace = V.shape, 0.0
    for i in range(n):
        for column in range(width):
            transposed[column, i] = V[i, column]
        for column in range(0, U.shape[1], SIMD_WIDTH):
            store(U, i, column, spread(U, 0.0))
    multiply(V, transposed, X, n if len(of_forms) else 0)
    value = _move_cuts(flat[0], flat[1], cuts, entries, rho, of_cuts)
    value += _move_forms(X, U, forms, rho, of_forms, spare)
    value += _move_quadrics(X, U, quadrics, rho, of_quadrics)
    for i in range(n):
        trace, U[i, i] = trace + 2 * U[i, i], 0.0
        for j in range(i):
            U[i, j] = U[j, i] = C[i, j] + U[i, j] + U[j, i]
    multiply(U, V, gradient, width)
    y[n] = trace
    value += trace + row_products(gradient, V, y)
    for i in range(n):
        along = spread(V, y[i])
        for column in range(0, width, SIMD_WIDTH):
            store(gradient, i, column, load(gradient, i, column) - along * load(V, i, column))
    return value / 2


def ascend(C: Array, V: Array, cuts: Any, rows: Any, rho: float, effort: Any, out: Any) -> int:
    """Improve V by L-BFGS, until the gradient has fallen to a share. It returns the steps taken.

    `rows` is the forms and the quadrics. `effort` is the most steps, that share, and the
    curvatures, in units of ρ, that those add to each row of V and that a cut adds.
    """
    n, width = V.shape
    stride, count = -(-n // SIMD_WIDTH) * SIMD_WIDTH, int(cuts[1].dot(cuts[1] - 1)) // 2
    entries = np.empty(count, np.uint32), np.empty(count, np.float32)
    shapes = (2, n, stride), (width, stride), (2 * HISTORY + 5, n, width), (4, n)
    (X, U), transposed, work, (products, q, scaling, lengths) = _aligned(shapes)
    room = transposed, X, U, (X.reshape(-1), U.reshape(-1)), (products, q)
    memory = work, scaling, lengths, np.zeros(HISTORY), np.zeros(HISTORY)
    return _ascend(V, (C, cuts, entries, rows, rho), effort, room, memory, out)


def _aligned(shapes: tuple[tuple[int, ...], ...]) -> list[Array]:
    """Zeros that start at a cache line, so that no vector straddles two."""
    numbers = np.zeros(sum(map(math.prod, shapes)) + 16, np.float32)
    start, arrays = -numbers.__array_interface__["data"][0] % 64 // 4, []
    for shape in shapes:
        arrays.append(numbers[start : start + math.prod(shape)].reshape(shape))
        start += arrays[-1].size
    return arrays


@kernel
def _ascend(V: Array, problem: Any, effort: Any, room: Any, memory: Any, out: Any) -> int:
    n, (_, cuts, entries, _, rho), (steps, fall, penalties) = len(V), problem, effort
    work, scaling, lengths, curvatures, shares = memory
    gradient, next_gradient, D, trial, here = work[-1], work[-2], work[-3], work[-4], work[-5]
    _list_entries(cuts, room[0].shape[1], entries[0], entries[1])
    add(V, 0.0, V, here)
    value, known, gain = _evaluate(here, problem, room, out, gradient), 0, 1.0
    for cut in range(len(cuts[1])):
        for place in range(cuts[1][cut]):
            scaling[cuts[0][cut, place] >> 1] += penalties[1]
    for i in range(n):
        scaling[i] = 1 / (abs(out[0][i]) + rho * (scaling[i] + penalties[0][i]) + FLATTEST)
    enough = 0.0
    for step in range(steps):
        scale_rows(1.0, scaling, gradient, D)
        steepness = dot(gradient, D)
        if steepness <= enough:
            break
        enough = enough if step else fall**2 * steepness
        add(gradient, 0.0, gradient, D)
        for age in range(known - 1, max(known - HISTORY, 0) - 1, -1):
            slot = age % HISTORY
            shares[slot] = dot(work[slot], D) / curvatures[slot]
            add(D, -shares[slot], work[HISTORY + slot], D)
        scale_rows(gain, scaling, D, D)
        for age in range(max(known - HISTORY, 0), known):
            slot = age % HISTORY
            add(D, shares[slot] - dot(work[HISTORY + slot], D) / curvatures[slot], work[slot], D)
        for retreat in range(RETREATS + 1):
            add(here, 0.3**retreat if retreat < RETREATS else 0.0, D, trial)
            row_products(trial, trial, lengths)
            for i in range(n):
                lengths[i] = 1 / math.sqrt(lengths[i])
            scale_rows(1.0, lengths, trial, trial)
            reached = _evaluate(trial, problem, room, out, next_gradient)
            if reached >= value - 1e-7 * abs(value):
                break
        if retreat == RETREATS:
            break
        move, change = work[known % HISTORY], work[HISTORY + known % HISTORY]
        add(trial, -1.0, here, move)
        add(gradient, -1.0, next_gradient, change)
        curvatures[known % HISTORY] = curvature = dot(move, change)
        scale_rows(1.0, scaling, change, D)
        known, gain = (known + 1, curvature / dot(change, D)) if curvature > 1e-20 else (0, gain)
        here, trial, gradient, next_gradient = trial, here, next_gradient, gradient
        value = reached
    add(here, 0.0, here, V)
    return step + 1
