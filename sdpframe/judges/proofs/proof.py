"""From any multipliers to a bound: weak duality, with the slack's deficit paid for by the trace."""

import math
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from numbers import Real

import numpy as np

from sdpframe.data import Array, InputError, Point, Problem, Proof, Solution
from sdpframe.judges.proofs.atoms import Atoms
from sdpframe.judges.proofs.combinations import Solve, candidates
from sdpframe.judges.proofs.curvature import Curvature
from sdpframe.judges.proofs.pinned import pinned_loss
from sdpframe.judges.proofs.ranges import Ranges
from sdpframe.judges.proofs.repairs import repaired
from sdpframe.judges.proofs.shifts import shifts_of
from sdpframe.judges.proofs.slack import Slack, slack_of
from sdpframe.judges.proofs.traces import Traces
from sdpframe.linalg.rounding import TINY, NoProof, above, dot_with_error
from sdpframe.support import TooLarge, check_time

# To spare a factorisation, the bound may give away up to this share of the objective.
NEGLIGIBLE_SHARE = 1e-5
# The multipliers are repaired, at most so often, while the shifts cost more than this share.
REPAIRS = 3
REPAIR_SHARE = 3e-5
# A proof index by index is sought from this order on, in so many blocks at most. It begins
# at this share of the objective.
PINNED_ORDER, MOST_PINNED, PINNED_SHARE = 30, 20, 1e-8
# It is also tried where the usual margin for rounding exceeds these shares of the bound and
# of the shifts' price.
SHARP_SHARES = 1e-7, 0.2


class Prover:
    """Proves bounds for one problem, and keeps what it has learnt about the traces.

    Where the rows alone bound no trace, `solve` is asked for multipliers that do.
    """

    def __init__(self, problem: Problem, trace_bound: float | None, solve: Solve) -> None:
        given: object = trace_bound
        if given is not None and not (isinstance(given, Real) and 0 <= float(given) < math.inf):
            raise InputError(f"trace_bound must be a number, 0 or more, not {trace_bound!r}.")
        self.problem, self.atoms, self._solve = problem, Atoms(problem.layout), solve
        with np.errstate(all="ignore"):
            self.traces = Traces(problem, self.atoms)
        self._vouched, self._searched = trace_bound is not None, set[bool]()
        if trace_bound is not None:
            self.traces.limit(~self.atoms.is_free, float(trace_bound))
        # What a shift costs, fixed now so that a proof does not depend on those before it.
        caps = self.traces.caps
        self._prices = caps.clip(caps[np.isfinite(caps)].max(initial=1e-100))

    def prove(self, solution: Solution) -> Proof:
        problem = self.problem
        shape = solution.X.layout.cones, len(solution.y), len(solution.v)
        if shape != (problem.cones, len(problem.b), len(problem.B)):
            raise InputError("The solution has other blocks or constraints than the problem.")
        if problem.log_det:
            return Proof(
                None, "Bounds are proven for linear and quadratic objectives, not log det."
            )
        try:
            with np.errstate(all="ignore"):
                return self._best_proof(solution)
        except NoProof as obstacle:
            return Proof(None, str(obstacle))
        except TooLarge as obstacle:
            return Proof(None, f"The proof does not fit. {obstacle}")
        except (MemoryError, np.linalg.LinAlgError) as error:
            return Proof(None, f"The slack could not be factorised: {error or 'out of memory'}.")

    def _best_proof(self, solution: Solution) -> Proof:
        sign, (best, deficits) = self.problem.sign, self._proof(solution)
        loss = dot_with_error(np.array(best.shifts), np.array(best.trace_bounds))[0]
        is_blunt = best.margin > max(np.multiply(SHARP_SHARES, (abs(best.value or 0), loss)))
        if is_blunt and self._by_index(is_sharp=True):
            sharp = self._proof(solution, is_sharp=True)[0]
            best = max(best, sharp, key=lambda proof: sign * (proof.value or 0.0))
        for _ in range(REPAIRS):
            if not deficits or not (better := repaired(self.problem, solution, deficits)):
                break
            solution, (proof, deficits) = better, self._proof(better)
            best = max(best, proof, key=lambda proof: sign * (proof.value or 0.0))
        return best

    def _proof(
        self, solution: Solution, *, is_sharp: bool = False
    ) -> tuple[Proof, dict[int, Array]]:
        """A proof, and the slack's deficits if they are worth a repair."""
        problem, atoms, traces = self.problem, self.atoms, self.traces
        curvature, slack = self._curvature, slack_of(problem, solution, atoms)
        slack = slack if slack.Z.terms else self._pinned(slack, solution.X, is_sharp)
        check_time()
        spare = NEGLIGIBLE_SHARE * abs(slack.value) / len(atoms)
        shifts, margins, deficits = shifts_of(slack, solution.X, atoms, spare / self._prices)
        prices = np.where(atoms.is_free, abs(slack.Z.at(atoms.starts)) + slack.radius, shifts)
        reach = curvature.reach(solution.X, prices)

        def is_open() -> Array:
            return np.asarray(np.isinf(traces.caps) & np.isinf(reach) & (shifts > 0))

        # The numbers come second: with them, the sum may be far above the matrices' traces.
        for with_numbers in (False, True)[not atoms.is_free.any() :]:
            if is_open().any() or np.isinf(self._free_terms(slack, reach)[1]).any():
                self._search_for_traces(with_numbers)
        for atom in np.flatnonzero(is_open())[:1]:
            raise NoProof(
                f"The slack lies outside its cone by up to {shifts[atom]:.1e}, and no bound on "
                f"the trace of {self._name(atom)} was found. {problem.names.trace_remedy}"
            )
        value, error = self._lower_bound(slack, shifts, reach)
        owed = np.minimum(margins, shifts)
        margin = error + dot_with_error(owed, self._sizes(owed, reach))[0]
        source = "the trace bound that was given" if self._vouched else "the constraints alone"
        reason = (
            f"Proven by weak duality from {source}, with a margin of {margin:.1e} for rounding."
        )
        by_block = tuple(np.maximum.reduceat(shifts, atoms.first_of_block).tolist())
        evidence = tuple(traces.by_block().tolist()), by_block, margin, solution.y
        proof = Proof(problem.sign * value + 0.0, reason, *evidence)
        return proof, deficits if slack.value - value > REPAIR_SHARE * abs(value) else {}

    @cached_property
    def _curvature(self) -> Curvature:
        return Curvature(self.problem, self.atoms)

    def _by_index(self, *, is_sharp: bool) -> dict[int, Array]:
        """The limits on the diagonal of each block whose trace has none, or that is to be sharp."""
        layout, caps = self.atoms.layout, self.traces.caps[self.atoms.first_of_block]
        is_due = layout.is_psd & (layout.sizes >= PINNED_ORDER) & (np.isinf(caps) | is_sharp)
        found = {
            k: self.traces.of_diagonal(k) for k in np.flatnonzero(is_due)[:MOST_PINNED].tolist()
        }
        return {block: limits for block, limits in found.items() if np.isfinite(limits).any()}

    def _pinned(self, slack: Slack, X: Point, is_sharp: bool) -> Slack:
        """With those blocks paid for in full."""
        for block, limits in self._by_index(is_sharp=is_sharp).items():
            (index, values), errors = slack.Z.part(block).nonzeros(), slack.errors().part(block)
            Z, least = Point(errors.layout, values, index), PINNED_SHARE * abs(slack.value)
            if math.isfinite(loss := pinned_loss(Z, errors, X.part(block), limits, least)):
                radius, error = slack.radius.copy(), above(slack.value_error + loss)
                radius[self.atoms.first_of_block[block]] = 0  # nothing is left to prove of it
                slack = replace(slack, value_error=float(error), radius=radius)
        return slack

    def _sizes(self, shifts: Array, reach: Array) -> Array:
        is_open = np.isinf(self.traces.caps)
        return np.where(is_open, reach, self.traces.dearest(np.where(is_open, 0.0, shifts)))

    def _lower_bound(self, slack: Slack, shifts: Array, reach: Array) -> tuple[float, float]:
        """The least that the objective can be, and the rounding that this allows for."""
        slopes, ends = self._free_terms(slack, reach)
        for atom in np.tile(np.flatnonzero(self.atoms.is_free), 2)[np.isinf(ends)][:1]:
            raise NoProof(
                f"No bound was found on {self._name(atom)}, which is free, so the least error in "
                f"its dual equation could hide any loss. {self.problem.names.range_remedy}"
            )
        prices = np.concatenate([[slack.value, -slack.value_error], -shifts, slopes])
        amounts = np.concatenate([[1.0, 1.0], self._sizes(shifts, reach), ends])
        value, error = dot_with_error(prices, amounts)
        if not math.isfinite(value - error):
            raise NoProof("The bound overflows. Scale the data down.")
        return value - error, slack.value_error + error

    def _name(self, atom: int) -> str:
        return self.problem.names.variable(self.atoms.layout, int(self.atoms.starts[atom]))

    @cached_property
    def _ranges(self) -> Ranges:
        return Ranges(self.problem, self.atoms)

    def _free_terms(
        self, slack: Slack, reach: Array | None, ends: Array | None = None
    ) -> tuple[Array, Array]:
        """Two vectors whose product is at most ⟨Z, X⟩ over the free entries."""
        free = np.flatnonzero(self.atoms.is_free)
        z, radius = slack.Z.at(self.atoms.starts[free]), slack.radius[free]
        if not len(free):
            return z, z
        lower, upper = self._ranges.under(self.traces.caps) if ends is None else ends
        if reach is not None:
            is_nearer = reach[free] < np.maximum(-lower, upper)
            lower, upper = np.where(is_nearer, np.outer([-1, 1], reach[free]), [lower, upper])
        # Where the sign of z is certain, only one end of the range matters.
        end = np.where(z > 0, lower, upper)
        sizes = np.where(np.abs(z) > radius, np.abs(end), np.maximum(-lower, upper))
        slopes = np.append(z, -radius)
        return slopes, np.where(slopes == 0, 0.0, np.append(end, sizes))

    def _search_for_traces(self, with_numbers: bool) -> None:
        """Bound T, the sum of the traces still unbounded, by this very proof on max T."""
        atoms, unbounded = self.atoms, np.isinf(self.traces.caps)
        unbounded &= with_numbers | ~atoms.is_nonnegative
        if with_numbers in self._searched or not unbounded.any():
            return
        index = atoms.traced[unbounded[atoms.of(atoms.traced)]]
        trace = Point(atoms.layout, np.ones(len(index)), index)
        largest_trace = self.problem.without_objective().updated(C=trace)
        largest_trace.maximize, largest_trace.offset = True, 0.0
        for guess in candidates(largest_trace, self._solve):
            with suppress(NoProof):
                slack = slack_of(largest_trace, guess, atoms)
                shifts = shifts_of(slack, guess.X, atoms, np.zeros(len(atoms))).values
                if math.isfinite(total := self._total(slack, shifts, unbounded)):
                    self.traces.limit(unbounded, total)
                    break
        self._searched.add(with_numbers)

    def _total(self, slack: Slack, shifts: Array, unbounded: Array) -> float:
        """From −T ≥ value − shift·T, which bounds T if the shift is below 1.

        The free variables add to that shift. Their ranges rise with T and are concave in it, so
        those at two values limit their growth. Both are generous: below the true T, ranges cross.
        """
        paid, count = np.where(unbounded, 0.0, shifts), len(shifts)
        prices = np.where(paid > 0, self.traces.caps, 0.0)
        most = float(above(above(paid @ prices, count) + slack.value_error - slack.value, 3))
        most, shift = max(most, TINY), float(shifts[unbounded].max())
        if self.atoms.is_free.any() and math.isfinite(most):
            most = max(most, 1e-8)
            for T in 2 * most, 3 * most:
                ends = self._ranges.under(np.where(unbounded, T, self.traces.caps))
                slopes, sizes = np.abs(self._free_terms(slack, None, ends))
                shift += 4 * float(slopes @ sizes) / most
        return float(above(most / (1 - shift), 4)) if shift < 0.99 else math.inf
