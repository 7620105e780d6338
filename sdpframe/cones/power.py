"""The power cone. Its dual holds the (u, v, w) for which (u/a, v/(1 − a), w) is in it."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

import sdpframe.cones.three_dimensional as rows
from sdpframe.cones.cone import Cone
from sdpframe.cones.three_dimensional import ThreeDimensional, block_diagonal, prepare, put
from sdpframe.support import Array, InputError, Sparse, kernel

# Where the logarithm of a ratio is beyond ± this, even its root is 0 or infinite within rounding.
EXTREME = 80.0


class PowerBatch(ThreeDimensional):
    @cached_property
    def _a(self) -> Array:
        return np.concatenate([cone.exponents for cone in self.cones if isinstance(cone, Power)])

    def nearest(self, W: Array) -> Array:
        X = np.empty_like(W)
        _project(self._a, W, X)
        return X

    def curvatures(self, X: Array) -> Array:
        (x, y, z), a, b = X.T, self._a, 1 - self._a
        squares = (a * y * z) ** 2 + (b * x * z) ** 2 + (x * y) ** 2
        return np.asarray(a * b * x * y * np.abs(z) / squares**1.5)

    def meets(self, low: Array, high: Array, dual: bool) -> Array:
        a, (x, y, _) = self._a, high.T
        x, y = (x / a, y / (1 - a)) if dual else (x, y)
        least = np.abs(np.clip(0, low[:, 2], high[:, 2]))
        return np.asarray((np.minimum(x, y) >= 0) & (abs(x) ** a * abs(y) ** (1 - a) >= least))

    def centre(self) -> Array:
        return np.column_stack([np.sqrt(1 + self._a), np.sqrt(2 - self._a), 0 * self._a])

    def expand(self, S: Array, Z: Array, memory: Array, inverse: Array) -> bool:
        return _expand_all(self._a, S, Z, memory, inverse)

    def first_inside(self, W: Array, D: Array, steps: Array, dual: bool) -> int:
        return _first_inside(self._a, W, D, steps, dual)


@dataclass(frozen=True, init=False)
class Power(Cone):
    """For each exponent a, a cone (x, y, z) with xᵃ·y¹⁻ᵃ ≥ |z| and x, y ≥ 0, in one vector."""

    exponents: tuple[float, ...]
    code, batch, group = 6, PowerBatch, 3

    def __init__(self, exponents: Any) -> None:
        try:
            a = np.atleast_1d(exponents).astype(float, casting="same_kind")
        except (TypeError, ValueError):
            a = np.zeros(0)
        if a.ndim != 1 or not len(a):
            raise InputError(f"Power needs an exponent, or a list of them, not {exponents!r}.")
        for wrong in a[~((a > 0) & (a < 1))][:1]:
            raise InputError(f"Power needs exponents strictly between 0 and 1, not {wrong}.")
        super().__init__(len(a))
        object.__setattr__(self, "exponents", tuple(a.tolist()))

    def dual_map(self) -> Sparse:
        a = np.array(self.exponents)
        return block_diagonal(np.eye(3) / np.column_stack([a, 1 - a, np.ones(len(a))])[:, None])

    def __repr__(self) -> str:
        shown = ", ".join(f"{a:g}" for a in self.exponents[:3])
        return f"Power([{shown}{', …' * (len(self.exponents) > 3)}])"


@kernel
def _raised(x: float, push: float) -> tuple[float, float]:
    """The root t ≥ 0 of t·(t − x) = push, and the rate of log t with log push."""
    root = math.sqrt(x * x + 4 * push)
    t = (x + root) / 2 if x > 0 else 2 * push / (root - x)
    return t, push / (t * root)


@kernel
def _project(exponents: Array, W: Array, X: Array) -> None:
    """A point outside keeps a share of |z|. Newton's method finds the logarithm of its odds."""
    for k in range(len(W)):
        a, b, x, y, z = exponents[k], 1 - exponents[k], W[k, 0], W[k, 1], abs(W[k, 2])
        size = max(abs(x), abs(y), z)
        if max(x, y) <= 0 and (-x / a) ** a * (-y / b) ** b >= z:
            x = y = z = 0.0
        elif z <= 1e-40 * size:
            x, y, z = max(x, 0.0), max(y, 0.0), 0.0
        elif not (min(x, y) >= 0 and x**a * y**b >= z):
            x, y, z = x / size, y / size, z / size
            low, high, odds, step = -EXTREME, EXTREME, 0.0, 1.0
            p = q = kept = miss = 0.0
            for attempt in range(100):
                ratio = math.exp(odds)
                lost = 1 / (1 + ratio)
                kept = z * ratio * lost
                p, p_rate = _raised(x, a * kept * lost * z)
                q, q_rate = _raised(y, b * kept * lost * z)
                miss = a * math.log(p / kept) + b * math.log(q / kept)
                if abs(step) < 1e-9 or abs(miss) < 1e-15 or high - low < 1e-13:
                    break
                low, high = (odds, high) if miss > 0 else (low, odds)
                step = miss / ((a * p_rate + b * q_rate) * (2 * lost - 1) - lost)
                if low <= odds - step <= high and attempt % 8 < 7:  # or it might cycle
                    odds -= step
                else:
                    odds, step = (low + high) / 2, 1.0
            x, y, z = size * p, size * q, size * kept * math.exp(min(miss, 0.0))
        X[k, 0], X[k, 1], X[k, 2] = x, y, math.copysign(z, W[k, 2])


@kernel
def depth(a: float, x: float, y: float, z: float, is_dual: bool) -> float:
    """Positive exactly where the point is interior."""
    x, y = (x / a, y / (1 - a)) if is_dual else (x, y)
    return math.log(y * (x / y) ** a / (abs(z) + 1e-300)) if x > 0 and y > 0 else 0.0


@kernel
def expand(a: float, s: Array, dual: Array, M: Array, inverse: Array) -> bool:
    """The memory for ψ = xᵃyᵇ ∓ z, with b = 1 − a. False unless the pair is interior."""
    b, x, y, z, u, v, w = 1 - a, s[0], s[1], s[2], dual[0], dual[1], dual[2]
    target = min(2 * depth(a, u, v, w, True), EXTREME)
    if not (depth(a, x, y, z, False) > 0 and target > 0):
        return False
    mean = y * (x / y) ** a
    for k in range(2):
        psi = mean + (2 * k - 1) * z
        put(M, rows.ROOTS + k, a * mean / x / psi, b * mean / y / psi, (2 * k - 1) / psi)
        M[rows.WEIGHTS, k] = a * b * mean / psi
    put(M, rows.ROOTS + 3, math.sqrt(b) / x, 0.0, 0.0)
    put(M, rows.ROOTS + 4, 0.0, math.sqrt(a) / y, 0.0)
    put(M, rows.V, 1 / x, -1 / y, 0.0)
    put(M, rows.Q_SLOPE, a / x, b / y, 0.0)
    # Newton's method finds t = log(1 + q), where q is (mean² − z²)/z² at the conjugate point.
    c, d, t = (1 + a) / (2 * a), (1 + b) / (2 * b), target / 2
    for _ in range(6):
        q = math.expm1(t)
        miss = 2 * a * math.log1p(c * q) + 2 * b * math.log1p(d * q) - t - target
        t -= miss / ((1 + q) * ((1 + a) / (1 + c * q) + (1 + b) / (1 + d * q)) - 1)
    q = math.expm1(t)
    x, y = (1 + a + 2 * a / q) / u, (1 + b + 2 * b / q) / v
    put(M, rows.CONJUGATE, x, y, -w * (x**a * y**b) ** 2 / (2 + 2 / q))
    prepare(s, dual, M, inverse)
    return True


@kernel
def _expand_all(exponents: Array, S: Array, Z: Array, memory: Array, inverse: Array) -> bool:
    k = 0
    while k < len(S) and expand(exponents[k], S[k], Z[k], memory[k], inverse[k]):
        k += 1
    return k == len(S)


@kernel
def _first_inside(exponents: Array, W: Array, D: Array, steps: Array, is_dual: bool) -> int:
    k = j = 0
    while k < len(W) and j < len(steps) - 1:
        x, y = W[k, 0] + steps[j] * D[k, 0], W[k, 1] + steps[j] * D[k, 1]
        is_inside = depth(exponents[k], x, y, W[k, 2] + steps[j] * D[k, 2], is_dual) > 0
        k, j = (k + 1, j) if is_inside else (k, j + 1)
    return j
