"""A model with quadratic terms anywhere, as a binary program or as a `Problem`."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from sdpframe.cones import Free
from sdpframe.data import Array, InputError, Problem, Sparse
from sdpframe.data.graph import Conditions, Quadratic
from sdpframe.formats.text import quoted


class Algebraic(NamedTuple):
    """`terms` has its conditions and its sense."""

    name: str
    terms: Quadratic
    lower: Array
    upper: Array
    is_integer: Array

    @property
    def is_binary(self) -> Array:
        return np.asarray(self.is_integer & (self.lower > -1) & (self.upper < 2))

    def binary(self) -> Quadratic:
        """With a row for each variable that its bounds fix."""
        for k in np.flatnonzero(~self.is_binary)[:1]:
            raise InputError(
                f"{self.name}: the variable {quoted(str(self.terms.labels[k]))} is not binary. "
                "Other models go to `sdpframe solve`, or sdpframe.read, as LP or MPS files."
            )
        fixed = np.flatnonzero((self.lower > 0) | (self.upper < 1))
        rows = sp.eye_array(len(self.lower), format="csr")[fixed]
        ends = Conditions.linear(rows, self.lower[fixed], self.upper[fixed])
        assert self.terms.conditions
        return replace(self.terms, conditions=Conditions.joined([self.terms.conditions, ends]))

    def problem(self) -> Problem:
        """X is the variables, and then one for each product in a constraint.

        So is each product in the objective if that is all between binary variables, and others
        exist: it need not be convex then.
        """
        terms, is_binary, n = self.terms, self.is_binary, len(self.lower)
        assert terms.conditions and terms.linear is not None
        (A, P, lower, upper), Q = terms.conditions, terms.Q.tocoo()
        is_lifted = not is_binary.all() and (is_binary[Q.row] & is_binary[Q.col]).all()
        keys = Q.row * np.int64(n) + Q.col
        first = sp.csr_array((Q.data * is_lifted, (0 * keys, keys)), (1, n * n))
        first.eliminate_zeros()
        rows = sp.vstack([sp.csr_array(terms.linear[None]), A], "csr")
        rows, (i, j) = self._lifted(rows, sp.vstack([first, P], "coo"))
        count, own = len(i), sp.eye_array(n + len(i), format="csr")
        B = sp.vstack(
            [rows[1:], own[n:] - own[i], own[n:] - own[j], own[i] + own[j] - own[n:]], "csr"
        )
        lower = np.append(lower, np.full(3 * count, -np.inf))
        upper = np.append(upper, np.repeat([0.0, 0.0, 1.0], count))
        # Bounds that contradict each other make the model infeasible, which rows can say.
        L, U = np.append(self.lower, np.zeros(count)), np.append(self.upper, np.ones(count))
        crossed = np.flatnonzero(L > U)
        B, lower = sp.vstack([B, own[crossed]], "csr"), np.append(lower, L[crossed])
        upper, L[crossed] = np.append(upper, np.full(len(crossed), np.inf)), -np.inf
        equal, others = np.flatnonzero(lower == upper), np.flatnonzero(lower != upper)
        H = sp.csr_array((Q.data, Q.coords), own.shape)
        problem = Problem(
            [rows[[0]].toarray()[0]],
            [B[equal]] if len(equal) else None,
            upper[equal],
            cones=[Free(n + count)],
            maximize=bool(terms.maximize),
            offset=terms.offset,
            inequalities=([B[others]], lower[others], upper[others]) if len(others) else None,
            entry_bounds=([L], [U]),
            quadratic=None if is_lifted or not H.nnz else H + H.T,
            integers=[np.append(self.is_integer, np.zeros(count, bool))],
        )
        problem.variables = terms.labels
        return problem

    def _lifted(self, A: Sparse, P: Sparse) -> tuple[Sparse, Array]:
        """The rows with a column for each product, and the products' factors."""
        n = A.shape[1]
        i, j = np.sort(np.divmod(P.col.astype(np.int64), n), axis=0)
        for k in np.setdiff1d([i, j], np.flatnonzero(self.is_binary))[:1]:
            raise InputError(
                f"{self.name}: a constraint has a product of {quoted(str(self.terms.labels[k]))}, "
                "which is not binary. If it is convex, state it as a second-order cone."
            )
        pairs, place = np.unique((i * n + j)[i != j], return_inverse=True)
        columns = i.copy()
        columns[i != j] = n + place
        products = sp.csr_array((P.data, (P.row, columns)), (A.shape[0], n + len(pairs)))
        padded = sp.hstack([A, sp.csr_array((A.shape[0], len(pairs)))], "csr")
        return padded + products, np.array(np.divmod(pairs, n))
