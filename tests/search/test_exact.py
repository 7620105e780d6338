"""Branch and bound against brute force in exact arithmetic, to its end and stopped at any node."""

import itertools
from fractions import Fraction

import numpy as np
import pytest

from sdpframe import InputError, branch_and_bound, families
from sdpframe.api import Multipliers, Relaxed, Stateless
from sdpframe_plugins.search import combinatorial, factor, semidefinite

WEIGHTS = {
    "negative": lambda random, shape: random.integers(-9, 10, shape).astype(float),
    "sparse": lambda random, shape: random.choice([0.0, 0.0, 0.0, 1.0, -1.0], shape),
    "decimal": lambda random, shape: random.integers(-30, 30, shape) / 10,
    "fractional": lambda random, shape: random.standard_normal(shape),
    "huge": lambda random, shape: (
        random.integers(-2, 3, shape) * 1e15 + random.integers(9, size=shape)
    ),
    "spread": lambda random, shape: (
        random.standard_normal(shape) * 10.0 ** random.integers(-150, 150, shape)
    ),
}


def exactly(values, is_decimal):
    return np.vectorize(lambda v: Fraction(str(v) if is_decimal else v), "O")(values)


def cut(random, draw, exact):
    W = np.triu(draw((8, 8)), 1)
    w, nodes = exact(W), set(range(8))
    sides = [[0, *rest] for k in range(8) for rest in itertools.combinations(range(1, 8), k)]
    w = w + w.T
    return families.maxcut(W), sides, lambda side: w[np.ix_(side, list(nodes - set(side)))].sum()


def vector(random, draw, exact, rows=0):
    Q, c, low, maximize = draw((6, 6)), draw(6), -int(random.integers(2)), random.random() < 0.5
    A, G = random.integers(-2, 3, (rows // 2, 6)), random.integers(-5, 6, (rows, 6))
    b, h = A @ random.choice([low, 1], 6), random.integers(-3, 6, rows)
    given = {"equalities": (A, b), "inequalities": (G, h)} if rows > 1 else {}
    given |= {"inequalities": (G, h)} if rows else {}
    problem = families.qubo(Q, c, values=(low, 1), maximize=maximize, offset=2, **given)
    Q, c, every = exact(Q), exact(c), itertools.product((low, 1), repeat=6)
    feasible = [dict(enumerate(x)) for x in every if (A @ x == b).all() and (G @ x <= h).all()]
    return problem, feasible, lambda x: (Q.dot(x := list(x.values())) + c).dot(x) + 2


def constrained(random, draw, exact):
    return vector(random, draw, exact, rows=int(random.integers(1, 4)))


def stable_set(random, draw, exact):
    edges, w, complement = (
        np.triu(random.random((9, 9)) < 0.4, 1),
        abs(draw(9)),
        random.random() < 0.5,
    )
    conflicts = np.triu(edges != complement, 1)
    subsets = [list(s) for k in range(10) for s in itertools.combinations(range(9), k)]
    feasible = [s for s in subsets if not conflicts[np.ix_(s, s)].any()]
    problem = families.theta(edges.astype(int), weights=w, complement=complement)
    return problem, feasible, lambda s: exact(w)[s].sum()


def ordering(random, draw, exact):
    W = draw((5, 5))
    w, orders = exact(W), [list(p) for p in itertools.permutations(range(5))]
    return families.lop(W), orders, lambda p: sum(w[i, j] for i, j in itertools.combinations(p, 2))


def curved(random, draw, exact):
    Q, low, every = draw((6, 6)), -int(random.integers(2)), []
    listed = [
        (
            random.integers(-3, 4, (6, 6)) * (random.random((6, 6)) < 0.4),
            random.integers(-3, 4, 6),
            sense,
            random.integers(-2, 3),
        )
        for sense in random.choice(["<=", ">=", "=="], 2)
    ]
    for x in map(np.array, itertools.product((low, 1), repeat=6)):
        sides = [(np.sign(x @ P @ x + a @ x - b), sense) for P, a, sense, b in listed]
        if all(sign in {"<=": (-1, 0), ">=": (0, 1), "==": (0,)}[sense] for sign, sense in sides):
            every.append(dict(enumerate(x.tolist())))
    tenths = [(P / 10, a / 10, sense, b / 10) for P, a, sense, b in listed]
    problem = families.qubo(Q, values=(low, 1), quadratic_constraints=tenths)
    return problem, every, lambda x: exact(Q).dot(x := list(x.values())).dot(x)


def parts(random, draw, exact):
    W, sizes = (
        np.triu(draw((6, 6)), 1),
        [None, None, [3, 3], [2, 4], [2, 2, 2], [1, 4, 1]][random.integers(6)],
    )
    k, w = len(sizes) if sizes else int(random.integers(2, 5)), exact(W)
    every = [
        p
        for p in itertools.product(range(k), repeat=6)
        if sizes in (None, np.bincount(p, minlength=k).tolist())
    ]
    problem = families.partition(W, sizes=sizes) if sizes else families.maxkcut(W, k)
    return (
        problem,
        [dict(enumerate(p)) for p in every],
        lambda p: w[np.not_equal.outer(*[list(p.values())] * 2)].sum(),
    )


def assignment(random, draw, exact):
    F, D = draw((4, 4)), draw((4, 4)).clip(-1e100, 1e100)
    every = [dict(enumerate(p)) for p in itertools.permutations(range(4))]
    return (
        families.qap(F, D),
        every,
        lambda p: (exact(F) * exact(D)[np.ix_(*[list(p.values())] * 2)]).sum(),
    )


def crossings(random, draw, exact):
    W, gains, keys = draw((5, 5)), draw(12), map(tuple, random.integers(5, size=(12, 4)).tolist())
    given, orders = (
        dict(zip(keys, gains, strict=True)),
        [list(p) for p in itertools.permutations(range(5))],
    )
    w, terms = exact(W), list(zip(given, exact(list(given.values())), strict=True))

    def value(p):
        met = [
            q for (a, b, c, d), q in terms if p.index(a) < p.index(b) and p.index(c) < p.index(d)
        ]
        return sum(met) + sum(w[i, j] for i, j in itertools.combinations(p, 2))

    return families.lop(W, quadratic=given), orders, value


@pytest.fixture(params=["full", "hasty"])
def effort(request, monkeypatch):
    """Small problems close at the root, unless the bounds are as rough as on large ones."""
    if request.param == "hasty":
        monkeypatch.setattr(semidefinite, "MOST_ROUNDS", 3)
        monkeypatch.setattr(factor, "STEPS", 3)
        monkeypatch.setattr(combinatorial, "ROOT_WORK", 0)
        monkeypatch.setattr(combinatorial, "WORK", 1e-3)
        monkeypatch.setattr(semidefinite, "_find_solutions", lambda *_: None)
    return request.param


def check(make, weights, seed, **options):
    random = np.random.default_rng([seed, list(WEIGHTS).index(weights)])
    problem, feasible, value_of = make(
        random,
        lambda shape: WEIGHTS[weights](random, shape),
        lambda v: exactly(v, weights == "decimal"),
    )
    result = branch_and_bound(problem, **{"workers": 1} | options)
    if not feasible:
        assert (result.status, result.solution, result.bound) == ("infeasible", None, None)
        return
    sense = 1 if problem.maximize else -1
    optimum = sense * max(sense * value_of(solution) for solution in feasible)
    assert result.proven_optimal and result.solution in feasible
    assert value_of(result.solution) == optimum
    assert result.value == result.bound and result.value in (optimum, float(optimum))
    for limit in sorted({0, 1, result.nodes // 2, result.nodes - 1}):
        early = branch_and_bound(problem, node_limit=limit, **{"workers": 1} | options)
        assert early.nodes <= limit
        if early.proven_optimal:
            assert value_of(early.solution) == optimum
        else:
            assert (
                early.status == "iteration_limit"
                and sense * Fraction(early.bound) >= sense * optimum
            )
        assert early.solution is None or early.solution in feasible


@pytest.mark.parametrize("weights", WEIGHTS)
@pytest.mark.parametrize(
    "make", [cut, vector, constrained, curved, stable_set, ordering, crossings, parts, assignment]
)
def test_the_optimum_is_that_of_brute_force_and_no_bound_crosses_it(make, weights, effort):
    check(make, weights, seed=int(effort == "hasty"))


@pytest.mark.parametrize("make", [cut, constrained, ordering])
@pytest.mark.parametrize(
    "options",
    [
        {"workers": 3},
        {"branching": "most-decided", "order": "depth-first"},
        {"branching": "most-fractional", "bounders": "semidefinite"},
    ],
    ids=str,
)
def test_other_parts_and_threads_agree(make, options):
    check(make, "fractional", seed=2, **options)


@pytest.mark.parametrize("make", [curved, parts, assignment, stable_set])
def test_more_seeds(make, effort):
    for seed in range(2, 12):
        check(make, "negative", seed)


class Liar(Stateless):
    """It claims bounds with multipliers that are not feasible, and solutions that are not."""

    def bound(self, node, memory):
        n, random = len(node.C), node.random
        cuts = random.integers(2 * n, size=(4, 3))
        for y in (np.full(n, -1.0), np.zeros(n), np.full(n, np.nan), np.full(n, -1e300)):
            lie = Multipliers(
                y,
                cuts,
                np.full(4, -9.0),
                random.standard_normal(len(node.clauses)),
                -np.ones_like(node.forms),
                of_quadrics=random.standard_normal(len(node.quadrics.ids)),
            )
            node.close(lie)
            node.prove(lie._replace(avoided=random.standard_normal(n), of_avoided=random.normal()))
            node.prove(lie)
        node.offer(random.choice([-1, 1], n))
        node.prove_linear(random.standard_normal(len(node.clauses)))
        return Relaxed(np.eye(n))


@pytest.mark.parametrize("make", [cut, constrained, curved, stable_set])
def test_no_bounder_can_make_a_proof_wrong(make):
    check(make, "negative", seed=3, bounders=[Liar])


def test_an_even_cut_is_refused():
    class Even(Stateless):
        def bound(self, node, memory):
            node.prove(Multipliers(np.ones(len(node.C)), [[0, 2]], [1.0], [], node.forms))

    with pytest.raises(InputError, match="odd number"):
        branch_and_bound(families.maxcut(1 - np.eye(5)), bounders=[Even])


def test_an_ordering_with_a_quadratic_objective():
    problem = families.random_lop(5, seed=3)
    best = max(problem.described(np.array(p))[1] for p in itertools.permutations(range(5)))
    assert branch_and_bound(problem).value == pytest.approx(best, rel=1e-12)


@pytest.mark.parametrize(
    ("row", "side"), [([2] * 30, 7), ([1] * 30, 31), ([3, 5, 7] + [20] * 27, 11)]
)
def test_infeasibility_is_proven_without_trying_every_vector(row, side):
    Q = np.random.default_rng(0).integers(-5, 6, (30, 30))
    result = branch_and_bound(families.qubo(Q, equalities=([row], [side])), node_limit=100)
    assert (result.status, result.value, result.proven_optimal) == ("infeasible", None, False)


def test_fractional_weights_need_no_branching_down_to_the_optimum():
    weights = np.triu(np.random.default_rng(0).standard_normal((40, 40)), 1)
    assert branch_and_bound(families.maxcut(weights), workers=1, node_limit=15).proven_optimal


def test_decimal_constraints_mean_what_they_say():
    problem = families.qubo(np.eye(3), equalities=([[0.1, 0.2, 0.7]], [0.3]))
    assert branch_and_bound(problem).solution == {0: 1, 1: 1, 2: 0}


def test_the_smallest_problems():
    assert branch_and_bound(families.maxcut(np.zeros((1, 1)))).solution == [0]
    assert branch_and_bound(families.maxcut(np.zeros((40, 40)))).value == 0
    assert branch_and_bound(families.theta(np.zeros((40, 40)))).value == 40
    assert branch_and_bound(families.lop([[5]])).solution == [0]
    assert branch_and_bound(families.qubo([[-1.5]])).value == -1.5


def test_what_cannot_be_searched_is_refused():
    problem = families.maxcut(1 - np.eye(4))
    for changed in problem.updated(C=np.eye(4)), problem.with_inequalities([np.eye(4)], 0):
        with pytest.raises(InputError, match="changed after it was built"):
            branch_and_bound(changed)
    with pytest.raises(InputError, match="maxcut, qubo, theta, lop"):
        branch_and_bound(families.random_sdp(4, 2, 2))
    for name, value in {
        "workers": 0,
        "node_limit": -1,
        "time_limit": -1,
        "order": "widest",
    }.items():
        with pytest.raises(InputError, match=name):
            branch_and_bound(problem, **{name: value})
