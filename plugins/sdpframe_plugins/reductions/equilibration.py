"""A change of the variables' units that balances the data and keeps each cone."""

from dataclasses import dataclass, replace

import numpy as np

from sdpframe.api import Array, Reduced, Settings, kernel
from sdpframe.data import Point, Problem, QuadraticForm, Rows, Solution

# Rows whose entries all lie within this factor of each other are balanced, with no closer look.
WIDE_ROW = 200.0
# Units change only if some would change this many times as much as others: less gains nothing.
UNBALANCED = 50.0
# The balancing stops after this many rounds, or once no index is further than this from its aim.
ROUNDS, SETTLED = 40, 1.05
# An entry below this share of its row may be rounding, and counts only in an index with no other.
SMALLEST = 1e-15
# Rows above this length that fill this share of the entries tell much the same, so this many of
# them are asked first whether anything is unbalanced.
LONG_ROW, DENSE_SHARE, SAMPLED_ROWS = 100, 0.05, 32


class Equilibrate:
    """X becomes D⁻¹XD⁻¹ for a diagonal D, where the entries of a row differ widely."""

    priority, structural = 80, False
    takes_any_objective = True

    def __init__(self, settings: Settings) -> None:
        self._source: tuple[Rows, Rows] | None = None
        self._forms: tuple[QuadraticForm, QuadraticForm] | None = None
        self._is_withdrawn = False

    def apply(self, problem: Problem) -> Reduced | None:
        A, B, quadratic, log_det = problem.A, problem.B, problem.quadratic, problem.log_det
        if self._is_withdrawn or (quadratic and _has_even_matrix(quadratic)):
            return None
        if self._source != (A, B):
            self._source, self._scales = (A, B), index_scale(A.stacked(B), problem.C)
            self._forms = None
            if self._scales is not None:
                self._rows = {"A": A.congruent(self._scales), "B": B.congruent(self._scales)}
        if (scales := self._scales) is None:
            return None
        sides, layout = problem.entry_bounds, problem.layout
        bounds = sides and tuple(side / layout.entry_scale(scales) for side in sides)
        scaled = problem.restated(C=problem.C.congruent(scales), entry_bounds=bounds, **self._rows)
        if quadratic and (not self._forms or self._forms[0] is not quadratic):
            self._forms = quadratic, quadratic.congruent(scales)
        scaled.quadratic = quadratic and self._forms and self._forms[1]
        scaled.log_det = log_det and log_det.congruent(scales)
        return _Scaled(scaled, scales, index_scale=scales, withdraw=self._withdraw)

    def _withdraw(self) -> None:
        self._is_withdrawn = True


@dataclass(eq=False)
class _Scaled(Reduced):
    scales: Array

    def backward(self, solution: Solution) -> Solution:
        return _in_units(solution, self.scales)

    def forward(self, solution: Solution) -> Solution:
        return _in_units(solution, 1 / self.scales)


def _has_even_matrix(form: QuadraticForm) -> bool:
    """Whether a matrix costs its squared norm, which a step takes for nothing in these units."""
    layout = form.layout
    least = np.minimum.reduceat(form.squares.diagonal, layout.offsets[:-1])
    return bool(least[layout.is_psd & (layout.sizes > 1)].any())


def _in_units(solution: Solution, scales: Array) -> Solution:
    X, Z, S = solution.X.congruent(scales), solution.Z.congruent(1 / scales), solution.S
    return replace(solution, X=X, Z=Z, S=S and S.congruent(1 / scales))


def index_scale(rows: Rows, C: Point) -> Array | None:
    """A factor for each index that evens out the entries of the rows, each over its norm, and of C.

    None where the rows are balanced already. This is Sinkhorn's iteration on the roots of the
    entries: the entries themselves would heed only the largest, their logarithms the tiniest.
    """
    layout, matrix = rows.layout, rows.matrix
    starts, sizes = matrix.indptr.astype(np.int64), np.abs(matrix.data)
    if rows.terms or _widest_spread(starts, sizes) <= WIDE_ROW:
        return None
    long = np.flatnonzero(np.diff(starts) > LONG_ROW)
    if len(long) > 2 * SAMPLED_ROWS and matrix.nnz > DENSE_SHARE * len(long) * layout.dimension:
        left_out = np.delete(long, np.s_[:: len(long) // SAMPLED_ROWS])
        if index_scale(rows.take(np.delete(np.arange(len(rows)), left_out)), C) is None:
            return None
    priced, costs = C.nonzeros()
    sizes /= rows.norms()[rows.row_of_entries()]
    sizes = np.append(sizes, np.abs(costs) / np.linalg.norm(costs))
    starts, index = np.append(starts, len(sizes)), np.append(matrix.indices, priced)
    unit = layout.largest_in_cones(np.arange(len(layout.diagonal)))
    i, j = (unit[end] for end in layout.indices_of(index))
    clear, has_clear = sizes > SMALLEST, np.zeros(len(unit), bool)
    has_clear[i[clear]] = has_clear[j[clear]] = True
    roots = np.sqrt(sizes) * (clear | ~has_clear[i] | ~has_clear[j])
    counts = np.bincount(i, roots > 0, len(unit)) + np.bincount(j, roots > 0, len(unit))
    factors, used = np.ones(len(unit)), counts > 0
    for _ in range(ROUNDS):
        means = _index_sums(starts, i, j, roots, factors)[used] / counts[used]
        factors[used] /= np.sqrt(means)
        if means.max() <= SETTLED * means.min():
            break
    factors[used] /= np.exp(np.log(factors[used]).mean())
    scales = factors[unit] ** 2
    return scales if UNBALANCED < (scales.max() / scales.min()) ** 2 < np.inf else None


@kernel
def _widest_spread(starts: Array, sizes: Array) -> float:
    """The largest ratio of two entries in one row."""
    spread = 1.0
    for row in range(len(starts) - 1):
        if starts[row + 1] - starts[row] > 1:
            least, most = np.inf, 0.0
            for k in range(starts[row], starts[row + 1]):
                if sizes[k] > 0:
                    least, most = min(least, sizes[k]), max(most, sizes[k])
            spread = max(spread, most / least)
    return spread


@kernel
def _index_sums(starts: Array, i: Array, j: Array, roots: Array, factors: Array) -> Array:
    """The sum of each index's scaled entries, after each row is scaled to a mean of 1."""
    sums = np.zeros(len(factors))
    for row in range(len(starts) - 1):
        total, count = 1e-300, 0
        for k in range(starts[row], starts[row + 1]):
            total += roots[k] * factors[i[k]] * factors[j[k]]
            count += roots[k] > 0
        for k in range(starts[row], starts[row + 1]):
            share = roots[k] * factors[i[k]] * factors[j[k]] * (count / total)
            sums[i[k]] += share
            sums[j[k]] += share
    return sums


REDUCTIONS = {"equilibrate": Equilibrate}
