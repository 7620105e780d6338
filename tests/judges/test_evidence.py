"""Problems whose residuals are small at a wrong value, however they are posed."""

from dataclasses import replace
from functools import partial
from itertools import combinations

import numpy as np
import pytest

import doubtful
import sdpframe
from doubtful import INFEASIBLE, UNBOUNDED, beside, disguised, duality_gap, entry, verdict_on
from sdpframe import Nonnegative, Problem, families
from sdpframe.engine.trend import Mark, Trend
from sdpframe.judges.confirmation.opinion import Opinion
from sdpframe.judges.faces import contradiction, faces_of
from sdpframe.judges.verdict import Judge
from sdpframe.settings import Settings

E = 2.0**-30


def with_theta(cost, cap):
    caps = cap and ([[[1.0]]], None, [cap])
    own = Problem([[cost]], cones=[Nonnegative(1)], maximize=True, inequalities=caps)
    return beside(doubtful.cliques()[0], own)


CASES = {
    "far minimiser": (lambda: doubtful.least_value(doubtful.far_root(20)), 0),
    "tiny coefficients": (lambda: doubtful.least_value(doubtful.far_root(64, 1) / 4096), 0),
    "moments of 1e16": (lambda: doubtful.least_value(doubtful.far_root(100, 3)), 0),
    "long range": (lambda: doubtful.small_cost(-1e-6), -99),
    "no range": (lambda: doubtful.small_cost(-1e-6, None), UNBOUNDED),
    "theta and a long range": (lambda: with_theta(1e-5, 1e6), 20),
    "theta and no range": (lambda: with_theta(1e-6, None), UNBOUNDED),
    "gap": (duality_gap, 1),
    "gap with an idle bound": (lambda: duality_gap(entry_bounds=(None, 1e12)), 1),
    "gap in another basis": (lambda: disguised(duality_gap(), np.random.default_rng(0)), 1),
    "weak": (lambda: duality_gap(-1), INFEASIBLE),
    "weak in another basis": (
        lambda: disguised(duality_gap(-1), np.random.default_rng(0)),
        INFEASIBLE,
    ),
    "rows that nearly agree": (
        lambda: Problem(entry(2, 1, 1), [np.eye(2), np.diag([1, 1 + E])], [1, 1 + E / 2]),
        0.5,
    ),
}


@pytest.mark.parametrize("way", ["native", "cvxpy", "beside theta", "beside many blocks"])
@pytest.mark.parametrize("name", CASES)
def test_each_gets_its_answer(name, way):
    build, answer = CASES[name]
    problem = build()
    if way == "cvxpy":
        pytest.importorskip("cvxpy")
        assert verdict_on(doubtful.through_cvxpy(doubtful.as_model(problem)), answer)
        return
    if way != "native":
        other, value = doubtful.cliques() if "theta" in way else doubtful.many_blocks()
        answer = answer if isinstance(answer, str) else answer + problem.sign * other.sign * value
        problem = beside(problem, other)
    assert verdict_on(sdpframe.solve(problem), answer)


def test_within_one_matrix():
    """The hard part and a max-cut relaxation share a block, and nothing else."""
    n, hard = 64, disguised(duality_gap(), np.random.default_rng(1))
    rows = [np.pad(hard.A.row(k).blocks()[0], (0, n - 4)) for k in range(3)]
    C = np.pad(hard.C.blocks()[0], (0, n - 4))
    C[4:, 4:] = np.eye(n - 4) - 1 / 120
    problem = Problem(C, rows + [entry(n, i, i) for i in range(4, n)], [*hard.b, *[1] * (n - 4)])
    assert verdict_on(sdpframe.solve(problem), 1 + 30)


@pytest.mark.parametrize("method", ["mprw", "dadal", "interior-point"])
@pytest.mark.parametrize("name", ["far minimiser", "long range", "gap in another basis"])
def test_a_named_method_is_never_wrong(name, method):
    build, answer = CASES[name]
    found = verdict_on(sdpframe.solve(build(), method=method, max_iter=400), answer)
    assert found or (found is None and method != "interior-point")


def test_a_start_at_the_false_optimum_is_not_believed():
    problem = CASES["far minimiser"][0]()
    fooled = sdpframe.solve(problem, gap_tol=np.inf, method="interior-point", tol=1e-6)
    assert fooled.objective == pytest.approx(399.5, abs=1)
    assert verdict_on(sdpframe.solve(problem, start=fooled), 0)


def rights(cases):
    """None may be wrong. The share that has a verdict."""
    found = [verdict_on(result, answer) for result, answer in cases]
    assert False not in found
    return np.mean([bool(one) for one in found])


def test_sums_of_squares_with_far_minimisers():
    random = np.random.default_rng(0)
    polynomials = [
        doubtful.far_root(random.integers(5, 101), random.integers(1, 5)) for _ in range(12)
    ]
    polynomials += [doubtful.far_root(r := random.uniform(5, 100), 2) / r**2 for _ in range(6)]
    polynomials += [doubtful.far_bowl(random) for _ in range(8)]
    assert rights((sdpframe.solve(doubtful.least_value(p)), 0) for p in polynomials) >= 0.9


def test_small_costs_with_long_ranges_cold_and_after_an_update():
    random, cases = np.random.default_rng(0), []
    for _ in range(12):
        cost, gain = 10 ** random.uniform(-9, -4), 10 ** random.uniform(-1, 3)
        solver = sdpframe.Solver(doubtful.small_cost(cost, gain / cost))
        cases.append((solver.solve(), 1))
        solver.update(C=[[-cost, 1, 1]])
        cases += [(solver.solve(), 1 - gain), (sdpframe.solve(solver.problem), 1 - gain)]
    assert rights(cases) >= 0.9


@pytest.mark.parametrize("cap", [1e6, None])
def test_a_small_cost_that_is_tied_to_a_large_problem(cap):
    """x ≥ X₀₀ binds nothing, and makes one component of them."""
    problem = with_theta(1e-5, cap)
    problem = problem.with_inequalities([[entry(100, 0, 0)], [[-1.0]]], None, [0])
    assert verdict_on(sdpframe.solve(problem), 20 if cap else UNBOUNDED)


@pytest.mark.parametrize("kind", ["gap", "weak", "plain"])
@pytest.mark.parametrize("degree", [1, 2, 3, 4])
def test_singular_problems_in_any_basis(degree, kind):
    random, cases = np.random.default_rng(degree), []
    for _ in range(3):
        problem, answer = doubtful.singular(degree, kind, random)
        turned = disguised(problem, random)
        cases += [(sdpframe.solve(own), answer) for own in (problem, turned)]
        cases.append((doubtful.as_inequality(turned).solve(), answer))
    assert rights(cases) >= 0.9


def test_the_dual_of_a_gap_is_one_for_the_face_and_its_chain_is_checked():
    problem = disguised(duality_gap(), np.random.default_rng(0))
    result = sdpframe.solve(problem)
    solution, judge = result.solution, Judge(problem, Settings())
    assert "face" in result.message and faces_of(problem, solution.faces)[0].shape == (4, 2)
    assert np.linalg.eigvalsh(result.Z)[0] < -1e-3 and judge.verdict(solution).distance <= 1
    first, second = solution.faces
    spoilt = replace(first, y=first.y + 2.0**-40)
    for chain in (), (first,), (second, first), (spoilt, second):
        assert judge.verdict(replace(solution, faces=chain)).distance > 1


def test_weak_infeasibility_is_proven_by_its_chain_and_stored(tmp_path):
    rows = [entry(2, 0, 0), entry(2, 0, 1)]
    problem = disguised(Problem(np.zeros((2, 2)), rows, [0, 1]), np.random.default_rng(3))
    sdpframe.solve(problem).save(tmp_path / "result.npz")
    ray = sdpframe.load(tmp_path / "result.npz").certificate.solution
    assert contradiction(problem, [*ray.faces, ray]) > 0 == contradiction(problem, [ray])


def test_a_face_that_rounding_has_blurred_is_taken_as_it_was_meant():
    random = np.random.default_rng(0)
    C, a = random.normal(size=(8, 8)), random.normal(size=8)
    V = np.linalg.svd(a[None])[2][1:].T
    problem = Problem(C + C.T, [np.eye(8), np.outer(a, a)], [1, 0])
    answer = np.linalg.eigvalsh(V.T @ (C + C.T) @ V)[0]
    assert verdict_on(sdpframe.solve(problem), answer)
    pytest.importorskip("cvxpy")
    assert verdict_on(doubtful.through_cvxpy(doubtful.as_model(problem)), answer)


def halpern(steps):
    """The worst case of Halpern's iteration without a fixed point: a supremum, never attained."""
    star, image, start, *images = np.eye(steps + 4)
    shift, pairs, x = star - image, [(star, image)], start
    for k, image in enumerate(images):
        pairs.append((x, image))
        x = start / (k + 2) + (1 - 1 / (k + 2)) * image

    def product(a, b):
        return (np.outer(a, b) + np.outer(b, a)) / 2

    moves = [(x - y, Tx - Ty) for (x, Tx), (y, Ty) in combinations(pairs, 2)]
    rows = [product(after, after) - product(before, before) for before, after in moves]
    rows += [product(shift, shift - x + Tx) for x, Tx in pairs]
    sides, miss = [0] * len(rows) + [1], pairs[-1][0] - pairs[-1][1] - shift
    rows.append(product(start - star, start - star))
    return Problem(product(miss, miss), maximize=True, inequalities=(rows, None, sides))


def test_more_digits_do_not_follow_the_rounding_of_a_problem_too_large_for_an_opinion():
    result = sdpframe.solve(halpern(22))
    assert result.status == "stalled" and "hangs on the last digits" in result.message
    assert result.objective == pytest.approx(0.03398, rel=0.01)


@pytest.mark.parametrize("number", [1, 5, 7, 8, 10, 13])
def test_an_optimum_that_hangs_on_rounding_is_not_claimed(data, number):
    result = sdpframe.solve(sdpframe.read(data / f"sdplib/hinf{number}.dat-s"))
    assert result.status == "stalled" and "hangs on the last digits" in result.message
    assert max(result.errors.primal, result.errors.dual, result.errors.gap) < 1e-3


@pytest.mark.parametrize(
    ("number", "value"),
    [(2, 10.967055621), (3, 56.94077801), (6, 448.927745328), (9, 236.249258253)],
)
def test_the_other_hinf_problems_are_solved(data, number, value):
    result = sdpframe.solve(sdpframe.read(data / f"sdplib/hinf{number}.dat-s"))
    assert result.status == "optimal" and result.objective == pytest.approx(value, rel=5e-5)


def hidden_in_one_block(order, degree, kind="gap"):
    random, unit = np.random.default_rng(order), partial(entry, order)
    hard, answer = doubtful.singular(degree, kind, random)
    size = hard.cones[0].size
    C, *rows = (
        np.pad(point.blocks()[0], (0, order - size))
        for point in (hard.C, *map(hard.A.row, range(len(hard.b))))
    )
    rows += [unit(k, k) for k in range(size, order)]
    T = random.permutation(np.eye(order) + np.eye(order, k=1) * random.choice([-1, 1], order))
    b = np.append(hard.b, np.ones(order - size))
    return Problem(T.T @ C @ T, [T.T @ row @ T for row in rows], b), answer


@pytest.mark.parametrize("kind", ["gap", "weak"])
@pytest.mark.parametrize(("order", "degree"), [(70, 2), (150, 2), (150, 3), (250, 4)])
def test_a_hidden_gap_in_one_larger_block_is_not_optimal_at_the_duals_value(order, degree, kind):
    problem, answer = hidden_in_one_block(order, degree, kind)
    assert verdict_on(sdpframe.solve(problem, time_limit=3), answer) is not False


@pytest.mark.parametrize("settings", [{}, {"presolve": "none"}, {"method": "interior-point"}])
def test_the_stop_at_a_large_gap_gives_the_optimum_on_the_face(settings):
    problem, answer = hidden_in_one_block(150, 3)
    result = sdpframe.solve(problem, **settings)
    said = float(result.message.partition("has the optimum")[2].rstrip("."))
    assert result.status == "stalled" and said == pytest.approx(answer, rel=1e-3)


def test_a_large_gap_is_no_inaccurate_optimum_of_a_model():
    pytest.importorskip("cvxpy")
    problem, answer = hidden_in_one_block(150, 3)
    result = doubtful.through_cvxpy(doubtful.as_model(problem))
    assert result is None or verdict_on(result, answer)


def test_a_value_that_moves_more_than_its_errors_allow_is_not_at_rest():
    trend = Trend()
    trend.note(Mark(20.0, 1.0, 1.0, 1.0))
    trend.note(Mark(0.5, 1.0001, 1.0, 1.0))
    assert not trend.faults(1e-5)
    trend.note(Mark(0.4, 1.1, 1.0, 1.0))
    assert [fault.text for fault in trend.faults(1e-5)] == ["the objective has not come to rest"]


def test_a_plain_face_is_confirmed_in_float64():
    """The bisection of a cycle of n nodes has the bound n/4 times λ₂, which is 2 − 2cos(2π/n)."""
    n = 16
    opinion = Opinion(families.bisection(np.roll(np.eye(n), 1, 0) + np.roll(np.eye(n), 1, 1)), 1e-6)
    assert opinion.ends == pytest.approx([n / 2 * (1 - np.cos(2 * np.pi / n))] * 2, abs=5e-6)
    assert opinion.limbs == 1


def test_a_hard_component_among_lone_numbers_is_not_solved_again_for_each_halving(monkeypatch):
    numbers = Problem(
        [-np.ones(16)], [np.eye(16)], np.ones(16), cones=[Nonnegative(16)], maximize=True
    )
    hard, begin, sizes = halpern(8), Opinion.__init__, []

    def note(self, problem, *rest, **more):
        sizes.append(len(problem.B))
        begin(self, problem, *rest, **more)

    monkeypatch.setattr(Opinion, "__init__", note)
    sdpframe.solve(beside(hard, numbers))
    assert sizes.count(len(hard.B)) == 2  # as a part of the whole, and alone
