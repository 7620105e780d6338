"""Random problems with a planted answer, and checks of a result in plain NumPy.

A point is one flat vector here: each PSD block raveled in full, then the next block.
"""

from dataclasses import dataclass, replace

import numpy as np

import sdpframe
from sdpframe import PSD, Free, Nonnegative, SecondOrder
from sdpframe.cones import Exponential, Power

# Verdicts, and first-order steps that reach them on their own.
FIRST_ORDER = [
    *((status, "linearised") for status in ("optimal", "infeasible", "unbounded")),
    *(("optimal", step) for step in ("dual-factor", "newton-cg")),
]


@dataclass
class Planted:
    """min c·x subject to Ax = b, lower ≤ Bx ≤ upper and L ≤ x ≤ U, or max −c·x."""

    cones: list
    c: np.ndarray
    A: np.ndarray
    b: np.ndarray
    B: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    L: np.ndarray
    U: np.ndarray
    maximize: bool = False
    status: str = "optimal"
    optimum: float = np.nan
    Q: np.ndarray | None = None  # adds ½·xᵀQx to what is minimised
    weights: list | None = None  # adds −w·log det of each block

    @property
    def sign(self):
        return -1 if self.maximize else 1

    def columns(self, table):
        widths = [cone.order ** (2 if isinstance(cone, PSD) else 1) for cone in self.cones]
        return np.split(table, np.cumsum(widths)[:-1], axis=-1)

    def blocks(self, vector):
        parts = zip(self.cones, self.columns(vector), strict=True)
        return [
            part.reshape(cone.size, -1) if isinstance(cone, PSD) else part for cone, part in parts
        ]

    def problem(self):
        return sdpframe.Problem(
            self.blocks(self.sign * self.c),
            self.columns(self.A),
            self.b,
            inequalities=(self.columns(self.B), self.lower, self.upper),
            entry_bounds=(self.blocks(self.L), self.blocks(self.U)),
            cones=self.cones,
            maximize=self.maximize,
            quadratic=None if self.Q is None else self.sign * self.Q,
            log_det=self.weights and [-self.sign * w for w in self.weights],
        )

    def nonlinear(self, x):
        """The value and the gradient of the terms beyond c·x."""
        gradient = 0 * x if self.Q is None else self.Q @ x
        value, slopes = x @ gradient / 2, self.blocks(gradient)
        for w, block, slope in zip(self.weights or [], self.blocks(x), slopes, strict=False):
            if w:
                values, vectors = np.linalg.eigh(block if block.ndim == 2 else np.diag(block))
                inverse = vectors / values @ vectors.T
                value -= w * np.log(values).sum()
                slope -= w * (inverse if block.ndim == 2 else inverse.diagonal())
        return value, gradient

    def with_rows_scaled(self, random, orders=12):
        a, b = (10 ** random.uniform(-orders / 2, orders / 2, len(M)) for M in (self.A, self.B))
        scaled = {"lower": b * self.lower, "upper": b * self.upper, "b": a * self.b}
        return replace(self, A=a[:, None] * self.A, B=b[:, None] * self.B, **scaled)

    def with_units_changed(self, random, orders):
        """The same problem in variables of very different sizes."""
        parts = []
        for cone in self.cones:
            d = 10 ** random.uniform(-orders / 4, orders / 4, cone.size)
            shared = np.full(cone.size, d[0]) if isinstance(cone, SecondOrder) else d
            shared = np.repeat(shared, cone.group or 1)
            parts.append(np.outer(d, d).ravel() if isinstance(cone, PSD) else shared**2)
        e = np.concatenate(parts)
        return replace(self, c=self.c * e, A=self.A * e, B=self.B * e, L=self.L / e, U=self.U / e)


def plant(status, seed, *, largest=6, bounds=None, orders=12, triples=False, terms=()):
    """A problem whose true verdict is `status`, with its rows scaled over `orders` of magnitude."""
    random = np.random.default_rng([seed, len(status)])
    kinds = [PSD, *random.choice([PSD, Nonnegative, Free, SecondOrder], random.integers(4))]
    cones = [kind(int(random.integers(1, largest)) + (k == 0)) for k, kind in enumerate(kinds)]
    if triples:
        counts = random.integers(1, largest, 2)
        added = [Exponential(counts[0]), Power(random.uniform(0.05, 0.95, counts[1]))]
        cones = cones[seed % 2 :] + [added[:1], added[1:], added][seed % 3]
    cones = [cones[k] for k in random.permutation(len(cones))]
    freedom = sum(k.size * (k.size + 1) // 2 if isinstance(k, PSD) else k.order for k in cones)
    density = random.choice([0.3, 1.0])
    m, k = random.integers(1, max(2, 2 * freedom // 3)), random.choice([0, random.integers(1, 6)])
    A, B = _symmetric(cones, random, m, density), _symmetric(cones, random, k, density)
    bounded = random.random() < 0.3 if bounds is None else bounds
    planter = {"optimal": _optimum, "infeasible": _infeasibility, "unbounded": _ray}[status]
    planted = planter(cones, A, B, bounded, random, terms)
    planted = replace(planted, status=status, maximize=bool(random.integers(2)))
    return planted.with_rows_scaled(random, orders)


def _symmetric(cones, random, count, density=1.0):
    parts = []
    for cone in cones:
        shape = (count, *(cone.order,) * (2 if isinstance(cone, PSD) else 1))
        M = random.standard_normal(shape) * (random.random(shape) < density)
        M = np.triu(M) + np.triu(M, 1).transpose(0, 2, 1) if isinstance(cone, PSD) else M
        parts.append(M.reshape(count, np.prod(shape[1:])))
    return np.hstack(parts)


def _pair(cones, random):
    """x in the cones and z in their duals, with x·z = 0 and neither of them 0."""
    xs, zs = [], []
    for cone in cones:
        n, sizes = cone.size, random.uniform(0.5, 2, cone.size)
        primal = random.permutation(n) < (random.integers(1, n) if n > 1 else random.integers(2))
        x, z = sizes * primal, sizes * ~primal
        if isinstance(cone, PSD):
            Q = np.linalg.qr(random.standard_normal((n, n)))[0]
            x, z = (((Q * d) @ Q.T + ((Q * d) @ Q.T).T).ravel() / 2 for d in (x, z))
        elif isinstance(cone, Free):
            x, z = random.standard_normal(n), np.zeros(n)
        elif isinstance(cone, SecondOrder) and n > 1:
            u = random.standard_normal(n - 1)
            x, z = (np.append(1, sign * u / np.linalg.norm(u)) * sizes[0] for sign in (1, -1))
        elif cone.group:
            x, z = (part.ravel() for part in _triples(cone, random))
        xs.append(x)
        zs.append(z)
    return np.concatenate(xs), np.concatenate(zs)


def _centres(cone):
    """Points inside exponential or power cones, and inside their duals."""
    return np.tile([-1, 0.6, 1.3] if isinstance(cone, Exponential) else [1, 1, 0], (cone.size, 1))


def _triples(cone, random):
    """Most pairs lie on the two surfaces. In some, one is inside and the other 0."""
    t, one = random.uniform(-2, 2, cone.size), np.ones(cone.size)
    if isinstance(cone, Exponential):
        x, z = np.column_stack([t, one, np.exp(t)]), np.column_stack([-one, t - 1, np.exp(-t)])
    else:
        a, sign = np.array(cone.exponents), random.choice([-1, 1], cone.size)
        x = np.column_stack([np.exp(t), one, sign * np.exp(a * t)])
        z = np.column_stack([a * np.exp(-t), 1 - a, -sign * np.exp(-a * t)])
    kind = (
        random.choice(3, (cone.size, 1), p=[0.7, 0.15, 0.15]) * (np.arange(cone.size) > 0)[:, None]
    )
    return np.choose(kind, [x, x + _centres(cone), 0]), np.choose(kind, [z, 0, z + _centres(cone)])


def _triples_outside(cone, block, dual):
    """The least multiple of the centres, within a factor of 2, that brings the block inside."""
    for shift in [0, *2.0 ** np.arange(-50, 50)]:
        x, y, z = (block.reshape(-1, 3) + shift * _centres(cone)).T
        with np.errstate(all="ignore"):
            if isinstance(cone, Power):
                a = np.array(cone.exponents)
                holds = x**a * y ** (1 - a) >= abs(z) * (a**a * (1 - a) ** (1 - a) if dual else 1)
            elif dual:
                holds = (x < 0) & (-x * np.exp(y / x - 1) <= z)
            else:
                holds = (y > 0) & (y * np.exp(x / y) <= z)
        if holds.all():
            return shift
    return np.inf


def _interior(cones, random):
    """x inside the cones and z inside their duals."""
    parts = [
        np.eye(k.size).ravel()
        if isinstance(k, PSD)
        else np.eye(k.size)[0]
        if isinstance(k, SecondOrder)
        else _centres(k).ravel()
        if k.group
        else np.full(k.size, isinstance(k, Nonnegative))
        for k in cones
    ]
    return tuple(part + np.concatenate(parts) for part in _pair(cones, random))


def _range(values, draws, active):
    """Bounds around `values`, and multipliers; `draws` are two normal numbers for each."""
    first, second = draws
    multipliers = np.where(active & (np.abs(first) > 0.6), first, 0.0)
    lower = np.where(second > -0.4, values - 0.3 - np.abs(first), -np.inf)
    upper = np.where(second < 0.4, values + 0.3 + np.abs(first), np.inf)
    return (
        np.where(multipliers > 0, values, lower),
        np.where(multipliers < 0, values, upper),
        multipliers,
    )


def _ranges(cones, B, x, bounded, random, active):
    """Bounds on Bx and on some entries of x, with their multipliers."""
    lower, upper, v = _range(B @ x, random.standard_normal((2, len(B))), active)
    L, U, s = _range(x, _symmetric(cones, random, 2), active)
    free = (_symmetric(cones, random, 1, 0.3)[0] == 0) | (not bounded)
    L[free], U[free], s[free] = -np.inf, np.inf, 0
    return (lower, upper, L, U), v, s


def _terms(cones, random, terms, ray=None):
    """Of the `terms` "quadratic" and "log_det": a Q that vanishes on the ray, and weights."""
    Q = weights = None
    if "quadratic" in terms:
        F = _symmetric(cones, random, random.integers(1, 8), random.choice([0.3, 1.0]))
        widths = [k.order ** (2 if isinstance(k, PSD) else 1) for k in cones]
        even = np.repeat(random.random(len(cones)) * (np.arange(len(cones)) % 2 == 0), widths)
        Q = [F.T @ F, np.diag(even), np.diag(F[0] ** 2 + even)][random.integers(3)]
        if ray is not None and Q.any():
            F -= np.outer(F @ ray, ray) / (ray @ ray)
            Q = np.where(np.abs(F.T @ F) < 1e-14, 0, F.T @ F)
    if "log_det" in terms:
        weights = [random.uniform(0.1, 3) * isinstance(k, PSD | Nonnegative) for k in cones]
        weights = [w * (random.random() < 0.6 or w == max(weights)) for w in weights]
    return {"Q": Q, "weights": weights}


def _optimum(cones, A, B, bounded, random, terms):
    x, z = _pair(cones, random)
    added = _terms(cones, random, terms)
    if added["weights"]:
        widths = [k.order ** (2 if isinstance(k, PSD) else 1) for k in cones]
        is_inside = np.repeat(added["weights"], widths) > 0
        x, z = np.where(is_inside, _interior(cones, random)[0], x), z * ~is_inside
    ranges, v, s = _ranges(cones, B, x, bounded, random, active=True)
    c = random.standard_normal(len(A)) @ A + v @ B + s + z
    planted = Planted(cones, c, A, A @ x, B, *ranges, **added)
    value, gradient = planted.nonlinear(x)
    return replace(planted, c=c - gradient, optimum=(c - gradient) @ x + value)


def _infeasibility(cones, A, B, bounded, random, terms):
    """The last equality contradicts a combination of the other constraints."""
    x, _ = _interior(cones, random)
    z = random.choice([_pair, _interior])(cones, random)[1]
    ranges, v, s = _ranges(cones, B, x, bounded, random, active=True)
    y, b = random.standard_normal(len(A) - 1) * (random.random(len(A) - 1) < 0.8), A @ x
    A[-1] = -(y @ A[:-1] + v @ B + s + z)
    b[-1] = random.uniform(0.3, 3) - (y @ b[:-1] + v @ B @ x + s @ x)
    c = _symmetric(cones, random, 1)[0] if random.random() < 0.3 else _interior(cones, random)[1]
    return Planted(cones, c, A, b, B, *ranges, **_terms(cones, random, terms))


def _ray(cones, A, B, bounded, random, terms):
    x, _ = _interior(cones, random)
    d = random.choice([_pair, _interior])(cones, random)[0]
    c = _symmetric(cones, random, 1)[0]
    A, c = A - np.outer(A @ d, d) / (d @ d), c - (c @ d + random.uniform(0.3, 3)) * d / (d @ d)
    A[np.abs(A) < 1e-14] = 0
    (lower, upper, L, U), _, _ = _ranges(cones, B, x, bounded, random, active=False)
    lower[B @ d < 0], upper[B @ d > 0], L[d < 0], U[d > 0] = -np.inf, np.inf, -np.inf, np.inf
    return Planted(cones, c, A, A @ x, B, lower, upper, L, U, **_terms(cones, random, terms, d))


def plant_on_the_brink(seed):
    """A problem with an optimum, and multipliers (and a ray, if `seed` is odd) of value 0."""
    planted, random = plant("optimal", seed, bounds=False, orders=0), np.random.default_rng(seed)
    (x, z), cones = _pair(planted.cones, random), planted.cones
    A = planted.A - np.outer(planted.A @ x, x) / (x @ x) * (seed % 2)
    A = np.vstack([A, z + random.standard_normal(len(A)) @ A])
    c, none = z + random.standard_normal(len(A)) @ A, np.zeros(0)
    b = A @ x * (1 - seed % 2)
    brink = Planted(cones, c, A, b, A[:0], none, none, planted.L, planted.U, optimum=c @ x)
    return brink.with_rows_scaled(random)


def _flat(blocks):
    return np.concatenate([np.ravel(b) for b in (blocks if isinstance(blocks, list) else [blocks])])


def _outside_cones(planted, vector, dual=False):
    worst = 0.0
    for cone, block in zip(planted.cones, planted.blocks(vector), strict=True):
        if isinstance(cone, PSD):
            worst = max(worst, -np.linalg.eigvalsh(block)[0])
        elif isinstance(cone, SecondOrder):
            worst = max(worst, np.linalg.norm(block[1:]) - block[0])
        elif isinstance(cone, Nonnegative):
            worst = max(worst, -block.min())
        elif cone.group:
            worst = max(worst, _triples_outside(cone, block, dual))
        elif dual:
            worst = max(worst, np.abs(block).max())
    return worst


def _violation(planted, x, ray=False):
    """The distance from x to the constraint that it violates most."""
    rows = np.vstack([planted.A, planted.B, np.eye(len(x))])
    lower = np.concatenate([planted.b, planted.lower, planted.L])
    upper = np.concatenate([planted.b, planted.upper, planted.U])
    if ray:
        lower, upper = (np.where(np.isfinite(side), 0, side) for side in (lower, upper))
    excess, norms = np.abs(rows @ x - np.clip(rows @ x, lower, upper)), np.linalg.norm(rows, axis=1)
    return max((excess / np.where(norms > 0, norms, 1)).max(), _outside_cones(planted, x))


def _least(multipliers, lower, upper):
    return sum(
        w * (lo if w > 0 else up) for w, lo, up in zip(multipliers, lower, upper, strict=True) if w
    )


def verify(planted, result):
    """Assert that a verdict is the planted one, and that what comes with it proves it."""
    assert result.status == planted.status
    proof = result.certificate
    if result.status == "infeasible":
        y, v, S = proof.y, proof.inequality_multipliers, proof.entry_multipliers
        s = np.zeros(len(planted.c)) if S is None else _flat(S)
        value = y @ planted.b + _least(v, planted.lower, planted.upper)
        assert abs(value + _least(s, planted.L, planted.U) - 1) < 1e-6
        z = -(y @ planted.A + v @ planted.B + s)
        assert _outside_cones(planted, z, dual=True) < 1e-7
        assert np.abs(z - _flat(proof.Z)).max() < 1e-7
        return
    x = _flat(result.X)
    assert _violation(planted, x) < 1e-4 * (1 + np.linalg.norm(x))
    if result.status == "unbounded":
        ray, weights = _flat(proof.X), planted.weights or [0] * len(planted.cones)
        traces = [np.trace(X) if X.ndim == 2 else X.sum() for X in planted.blocks(ray)]
        assert planted.c @ ray < 1e-7 and abs(planted.c @ ray - np.dot(weights, traces) + 1) < 1e-6
        assert planted.Q is None or np.abs(planted.Q @ ray).max() < 1e-7
        assert _violation(planted, _flat(proof.X), ray=True) < 1e-7
    else:
        slack = 1e-3 * (1 + abs(planted.optimum))
        assert abs(planted.sign * result.objective - planted.optimum) < slack
        assert abs(planted.c @ x + planted.nonlinear(x)[0] - planted.optimum) < slack
