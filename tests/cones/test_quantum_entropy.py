"""The cone of the quantum relative entropy: its barrier, planted optima, verdicts and bounds."""

import csv

import numpy as np
import pytest
import scipy.linalg

import sdpframe
from sdpframe import InputError, Problem, QuantumRelativeEntropy, solve
from sdpframe.cones import PSD, Exponential, Hermitian, Nonnegative, Power, SecondOrder
from sdpframe.cones.quantum_entropy import RelativeEntropy
from sdpframe.testing import check_iterate
from sdpframe_plugins.steps.entropic import columns, structure

SPECTRA = {
    "distinct": [0.1, 0.2, 0.3, 0.7],
    "repeated": [0.3, 0.3, 0.3, 0.5],
    "nearly repeated": [0.3, 0.3 + 1e-9, 0.3 + 2e-6, 0.3 + 1e-4],
    "tiny": [1e-8, 1e-8, 1e-4, 1],
}


def with_spectrum(random, values, is_complex):
    M = random.standard_normal((len(values), len(values), 2)) @ [1, 1j]
    U = np.linalg.qr(M if is_complex else M.real)[0]
    return (U * values) @ U.conj().T


def state(random, n, is_complex, decades=0, rank=None):
    values = 10.0 ** (-decades * random.random(n)) * random.uniform(0.2, 1, n)
    values[rank or n :] = 0
    return with_spectrum(random, values / values.sum(), is_complex)


def divergence(X, Y):
    return np.trace(X @ (scipy.linalg.logm(X) - scipy.linalg.logm(Y))).real


@pytest.mark.filterwarnings("ignore:logm")
@pytest.mark.parametrize("is_complex", [False, True])
@pytest.mark.parametrize("of_y", SPECTRA)
@pytest.mark.parametrize("of_x", SPECTRA)
def test_the_barriers_derivatives(of_x, of_y, is_complex):
    random, cone = np.random.default_rng(0), QuantumRelativeEntropy(4, is_complex)
    X, Y = (with_spectrum(random, SPECTRA[name], is_complex) for name in (of_x, of_y))
    x = cone.pack(divergence(X, Y) + 0.5, X, Y)

    def barrier(point):
        t, X, Y = cone.unpack(point)
        return -np.log(t - divergence(X, Y)) - np.linalg.slogdet([X, Y])[1].sum()

    g, H = cone.gradient(x), cone.hessian(x)
    roots = [scipy.linalg.sqrtm(M) for M in (X, Y)]
    for _ in range(3):  # in the barrier's own metric, so that tiny eigenvalues count
        A, B = (R @ with_spectrum(random, [-1, -0.3, 0.5, 1], is_complex) @ R for R in roots)
        d = cone.pack(random.normal(), A, B)
        d *= 2e-3 / np.sqrt(d @ H @ d)
        assert (barrier(x + d) - barrier(x - d)) / 2 == pytest.approx(g @ d, abs=1e-6)
        miss = (cone.gradient(x + d) - cone.gradient(x - d)) / 2 - H @ d
        assert np.linalg.norm(miss) < 1e-3 * np.linalg.norm(H @ d)
    assert g @ x == pytest.approx(-9, abs=1e-5)
    assert cone.gradient(cone.centre) == pytest.approx(-cone.centre)


def test_no_point_outside_the_dual_cone_passes():
    random, cone = np.random.default_rng(0), QuantumRelativeEntropy(3, True)
    for _ in range(20):
        X, Y, same = state(random, 3, True, 2), state(random, 3, True, 2), np.eye(3)
        x = cone.pack((pair := RelativeEntropy(X, Y)).value, X, Y)
        z = cone.pack(1, *-pair.slopes)
        assert cone.outside(x) < 1e-12 > cone.outside_dual(z, x)
        assert cone.outside(x - cone.pack(1e-3)) == pytest.approx(1e-3)
        for near in x, 0 * x, cone.centre:
            assert cone.outside_dual(z - cone.pack(0, None, 1e-3 * same), near) > 0.99e-3
        assert cone.is_dual_interior(z + cone.pack(0, same / 9, same / 9))


def planted(seed):
    random, is_complex = np.random.default_rng(seed), bool(seed % 2)
    cone = QuantumRelativeEntropy(n := int(random.integers(1, 7)), is_complex)
    X, Y = (state(random, n, is_complex, [0, 2, 5][seed % 3]) for _ in "XY")
    x = cone.pack((pair := RelativeEntropy(X, Y)).value, X, Y)
    A = random.standard_normal((random.integers(2, cone.width), cone.width))
    A[:, 0], A[0] = 0, cone.pack(0, np.eye(n), np.eye(n))
    C = cone.pack(1, *-pair.slopes) + random.standard_normal(len(A)) @ A
    sense = -1 if seed % 4 > 1 else 1
    return Problem([sense * C], [A], A @ x, cones=[cone], maximize=sense < 0), sense * C @ x


def gibbs(seed):
    """At a low temperature, most eigenvalues are far below rounding."""
    random, is_complex = np.random.default_rng(seed), bool(seed % 2)
    cone = QuantumRelativeEntropy(n := int(random.integers(2, 9)), is_complex)
    energies = random.random(n) * 10.0 ** (seed // 2 % 4)
    A = np.vstack([np.eye(cone.width)[1 + cone.space.width :], cone.pack(0, np.eye(n))])
    C, b = cone.pack(1, with_spectrum(random, energies, is_complex)), [*cone.space.identity, 1]
    return Problem([C], [A], b, cones=[cone]), -np.logaddexp.reduce(-energies)


def on_a_face(seed):
    """X has no weight on a subspace, which only a sum of the rows says. Y is its pinching."""
    random, is_complex = np.random.default_rng(seed), bool(seed % 2)
    cone, X = QuantumRelativeEntropy(4, is_complex), state(random, 4, is_complex, rank=3)
    space, lost = cone.space, np.linalg.eigh(X)[1][:, :1]
    is_kept, width = space.i // 2 == space.j // 2, space.width
    Y = space.unpack(is_kept * space.pack(X))
    slope = RelativeEntropy(X, Y, 1e-14).slopes[0]
    kept = np.eye(4) - lost @ lost.conj().T
    B = space.pack(np.array([np.eye(4), lost @ lost.conj().T, state(random, 4, is_complex)]))
    B = random.standard_normal((3, 3)) @ B
    A = np.block([[np.diag(is_kept), -np.eye(width)], [B, 0 * B]])
    C, b = (
        cone.pack(1, np.eye(4) - kept @ slope @ kept),
        np.append(np.zeros(width), B @ space.pack(X)),
    )
    optimum = C @ cone.pack(RelativeEntropy(X, Y, 1e-16).value, X, Y)
    return Problem([C], [np.pad(A, ((0, 0), (1, 0)))], b, cones=[cone]), optimum


@pytest.mark.parametrize(("make", "tol"), [(planted, 1e-8), (gibbs, 1e-8), (on_a_face, 1e-7)])
@pytest.mark.parametrize("seed", range(12))
def test_planted_optima_and_bounds_at_any_iterate(make, tol, seed):
    problem, optimum = make(seed)
    result, room = solve(problem, tol=tol), 1 + abs(optimum)
    assert result.status == "optimal" and result.parts["step"] == "entropic"
    assert result.objective == pytest.approx(optimum, abs=20 * tol * room)
    assert -1e-11 * room <= problem.sign * (optimum - result.bound) <= 1e-4 * room
    early = solve(problem, max_iter=seed % 4)
    assert problem.sign * (optimum - early.bound) >= -1e-11 * room


def test_operators_give_the_same_whether_applied_or_written_out(monkeypatch):
    courses = []
    for threshold in 0, np.inf:
        monkeypatch.setattr(columns, "WRITTEN", threshold)
        monkeypatch.setattr(columns, "STACK", 300)
        courses.append([solve(planted(seed)[0], max_iter=3).objective for seed in range(6)])
    assert courses[0] == pytest.approx(courses[1], rel=1e-7)


def test_blocks_of_y_are_found():
    random, space = np.random.default_rng(0), QuantumRelativeEntropy(6).space
    X = np.array([state(random, 6, False) for _ in range(4)])
    traced = np.einsum("sabac->sbc", X.reshape(4, 2, 3, 2, 3))

    def found(Y):
        blocks = structure.blocks_of(space, space.pack(X), space.pack(Y))
        return [(block.face.space.n, block.copies, block.ratio) for block in blocks]

    assert found(np.kron(np.eye(2), traced)) == [(3, 2, pytest.approx(1))]
    assert found(X * np.kron(np.eye(3), np.ones((2, 2)))) == [(2, 1, pytest.approx(1))] * 3
    assert found(random.random((4, 1, 1)) * np.eye(6)) == [(1, 6, None)]
    assert found(X[::-1]) == [(6, 1, None)]


OTHERS = {
    Nonnegative(2): ([1, 2], [1, 1], 1),
    SecondOrder(3): ([0, 3, 4], [1, 0, 0], -5),
    PSD(2): ([[0, 1], [1, 0]], np.eye(2), -1),
    Hermitian(2): ([[0, 1j], [-1j, 0]], np.eye(2), -1),
    Exponential(1): ([-1, 0, 1], [0, 1, 0], 1),
    Power([0.5]): ([0, 0, -1], [1, 1, 0], -0.5),
}


@pytest.mark.parametrize("cone", OTHERS, ids=repr)
def test_beside_other_cones(cone):
    (own, optimum), (C, row, value) = gibbs(3), OTHERS[cone]
    A, row = own.A.matrix.toarray(), np.array(row)
    rows = [np.vstack([A, 0 * A[0]]), [*[0 * row] * len(A), row]]
    problem = Problem([own.C.packed(), C], rows, [*own.b, 1], cones=[*own.cones, cone])
    result = solve(problem, tol=1e-8, callback=check_iterate)
    assert result.status == "optimal" and result.objective == pytest.approx(optimum + value)


def distance(**more):
    """The least S(X‖Y) with X = Diag(0.8, 0.2) and tr Y = 1, beside more rows."""
    cone, same = QuantumRelativeEntropy(2), np.eye(7)
    A, b = [*same[1:4], cone.pack(0, None, np.eye(2))], [0.8, 0, 0.2, 1]
    return Problem([same[0]], [np.array(A)], b, cones=[cone], **more)


def test_bounds_and_objectives_of_every_kind():
    least, Y00 = divergence(np.diag([0.8, 0.2]), np.eye(2) / 2), np.eye(7)[4]
    bounded = distance(entry_bounds=(None, [np.where(Y00, 0.5, np.inf)]))
    for problem in distance(inequalities=([[Y00]], 0.1, 0.5)), bounded:
        result = solve(problem, tol=1e-8)
        assert least - 1e-6 <= result.bound <= least == pytest.approx(result.objective)
    # The slope of S in Y₀₀ is −1.2 at one half.
    assert solve(distance(quadratic=2.4 * Y00), tol=1e-8).objective == pytest.approx(least + 0.3)
    general = solve(bounded, method="interior-point")
    assert general.status == "optimal" and general.objective == pytest.approx(least, abs=1e-4)
    whole = solve(distance(integers=[np.eye(7)[0]], inequalities=([[Y00]], 0.1, 0.5)))
    assert (whole.status, whole.objective) == ("optimal", 1)


@pytest.mark.parametrize("seed", range(6))
def test_verdicts(seed):
    problem, optimum = gibbs(seed)
    row, cone = [[problem.C.packed()]], problem.cones[0]
    beyond = solve(problem.with_inequalities(row, None, optimum - 0.05 * (1 + abs(optimum))))
    assert beyond.status == "infeasible" and beyond.certificate.error < 1e-8
    assert solve(problem.with_inequalities(row, None, optimum + 0.01)).status == "optimal"
    free_y = Problem([problem.C.packed()], [[cone.pack(0, np.eye(cone.size))]], [1], cones=[cone])
    assert solve(free_y.updated(C=[cone.pack(1, None, -np.eye(cone.size))])).status == "unbounded"


@pytest.mark.parametrize(("make", "gap"), [(planted, 1e-3), (gibbs, 1e-3), (on_a_face, 0.05)])
@pytest.mark.parametrize("seed", range(2, 6))
def test_narrow_infeasibility_is_proven(make, gap, seed):
    problem, optimum = make(seed)
    row, most = [[problem.sign * problem.C.packed()]], problem.sign * optimum
    beyond = problem.with_inequalities(row, None, most - gap * (1 + abs(optimum)))
    assert solve(beyond).status == "infeasible"


@pytest.mark.parametrize("seed", range(6))
def test_a_certificate_on_a_flat_face(seed):
    random, is_complex = np.random.default_rng(seed), bool(seed % 2)
    cone, E = QuantumRelativeEntropy(4, is_complex), state(random, 4, is_complex, rank=2)
    F = with_spectrum(random, random.standard_normal(4), is_complex)
    A = np.array([cone.pack(0, E + F), cone.pack(0, F), cone.pack(0, None, np.eye(4))])
    assert solve(Problem([cone.pack(1)], [A], [-0.1, 0, 1], cones=[cone])).status == "infeasible"


def test_numbers_and_entry_bounds_can_be_the_cause():
    own, Y00 = distance(), np.eye(7)[4]
    A, b = np.vstack([own.A.matrix.toarray(), Y00]), [*own.b, -0.5]
    rows, cones = [A, np.eye(5)[:, 4:]], [*own.cones, Nonnegative(1)]
    assert solve(Problem([own.C.packed(), [0]], rows, b, cones=cones)).status == "infeasible"
    assert solve(distance(entry_bounds=([np.where(Y00, 2, -np.inf)], None))).status == "infeasible"


def test_results_and_checkpoints_are_stored(tmp_path):
    problem, optimum = planted(1)
    first = solve(problem, max_iter=3, checkpoint=tmp_path / "run.npz")
    result = solve(problem, checkpoint=tmp_path / "run.npz")
    assert first.iterations == 3 and result.iterations == solve(problem).iterations
    result.save(tmp_path / "result.npz")
    stored = sdpframe.load(tmp_path / "result.npz")
    assert stored.problem.cones == problem.cones and stored.bound == result.bound <= optimum
    sdpframe.write(problem, tmp_path / "problem.cbf")
    assert solve(sdpframe.read(tmp_path / "problem.cbf")).objective == pytest.approx(
        result.objective
    )


def test_what_is_packed_is_checked():
    cone = QuantumRelativeEntropy(2)
    for X, cause in (
        (np.eye(3), "2 × 2"),
        ([[1, 2], [0, 1]], "Hermitian"),
        ([[0, 1j], [-1j, 0]], "complex"),
    ):
        with pytest.raises(InputError, match=cause):
            cone.pack(0, X)


@pytest.mark.parametrize(
    "name",
    ["cccq", "ccea", "ccqq", "gse", "nc_025", "nc_tri", "qkd_mub", "qkd_over", "qrd", "ree_04"],
)
def test_public_files(data, name):
    with (data.parent / "applied" / "reference.csv").open() as file:
        row = next(row for row in csv.DictReader(file) if f"entropy/{name}" in row["file"])
    result = solve(sdpframe.read(data.parent / "applied" / row["file"]), tol=1e-8)
    assert result.status == "optimal"
    assert abs(result.objective - float(row["value"])) <= 1e-6 * (1 + abs(result.objective))
