"""Everything that a user may set for a solve."""

import difflib
import math
import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from numbers import Integral, Real
from typing import Any

from sdpframe.support import InputError

# The gap_tol of a search for any feasible point. Unlike inf, it keeps the test of each constraint.
ANY_GAP = 1e100
# The floats in a number of each arithmetic.
PRECISIONS = {"float32": 1, "float64": 1, "double-double": 2, "quad-double": 4}
TARGETS = {2: 1e-25, 4: 1e-50}


def _setting(default: Any, kind: type | None, text: str) -> Any:
    """`kind` is the type of the setting's flag; None where only Python can give it."""
    return field(default=default, metadata={"type": kind, "help": text})


@dataclass(frozen=True)
class Settings:
    """A part (`step` to `sigma`) is a name, object or factory; None leaves it to the method."""

    method: Any = _setting("auto", str, "a named choice of parts")
    tol: float = _setting(1e-5, float, "bound on the relative residuals and negative eigenvalues")
    gap_tol: float | None = _setting(None, float, "bound on the relative gap (default: tol)")
    target_tol: float | None = _setting(None, float, "go on towards this tol while that is cheap")
    max_iter: int | None = _setting(None, int, "stop after this many iterations")
    time_limit: float | None = _setting(None, float, "stop after this many seconds")
    cutoff: float | None = _setting(None, float, "stop once the proven bound passes this value")
    trace_bound: float | None = _setting(None, float, "a bound on tr X that you vouch for")
    presolve: Any = _setting("auto", str, "the reductions: auto, none, or names joined by commas")
    step: Any = _setting(None, str, "the part that improves the iterate")
    projection: Any = _setting(None, str, "the part that splits W into X and Z")
    accelerator: Any = _setting(None, str, "the part that extrapolates from past iterates")
    y_solver: Any = _setting(None, str, "the part that solves for y")
    direction: Any = _setting(None, str, "the part that gives a factor's ascent direction")
    linesearch: Any = _setting(None, str, "the part that gives the step length")
    sigma: Any = _setting(None, str, "the part that sets the penalty")
    inner_steps: int | None = _setting(None, int, "inner steps for each projection")
    precision: str | None = _setting(None, str, "the arithmetic: " + ", ".join(PRECISIONS))
    threads: int | None = _setting(None, int, "the most threads that BLAS may use")
    seed: int = _setting(0, int, "seed for random starting points")
    checkpoint: Any = _setting(None, str, "a file to keep progress in, and to resume from")
    checkpoint_interval: float = _setting(60.0, float, "seconds between checkpoints")
    verbose: bool = _setting(False, None, "print the log to standard error")
    start: Any = _setting(None, None, "a Result to start from")
    callback: Callable[[Any], Any] | None = _setting(None, None, "called with every iterate")
    plugins: Sequence[object] = _setting((), None, "modules or objects with hooks")
    # For a problem with integer variables.
    node_limit: int | None = _setting(None, None, "stop after this many nodes")
    workers: int | None = _setting(None, None, "threads that work on nodes")
    scheduler: Any = _setting(None, None, "a Dask scheduler whose workers take their place")
    branching: Any = _setting(None, None, "the rule that splits a node")
    order: Any = _setting(None, None, "the order in which open nodes are taken")
    bounders: Any = _setting(None, None, "the parts that bound a node, in turn")

    def __post_init__(self) -> None:
        for name in ("tol", "target_tol"):
            self._require(name, Real, lambda t: 0 < t < math.inf, "a positive number")
        self._require("gap_tol", Real, lambda t: t > 0, "a positive number or inf")
        self._require("trace_bound", Real, lambda t: 0 <= t < math.inf, "a number, 0 or more")
        self._require("cutoff", Real, lambda c: not math.isnan(c), "a number")
        for name in ("time_limit", "checkpoint_interval"):
            self._require(name, Real, lambda t: t >= 0, "a number of seconds, 0 or more")
        for name in ("max_iter", "seed", "node_limit"):
            self._require(name, Integral, lambda k: k >= 0, "a whole number, 0 or more")
        for name in ("inner_steps", "threads", "workers"):
            self._require(name, Integral, lambda k: k >= 1, "a whole number, 1 or more")
        self._require("precision", str, PRECISIONS.__contains__, "one of " + ", ".join(PRECISIONS))
        self._require("checkpoint", (str, os.PathLike), bool, "a path")
        self._require("callback", object, callable, "a function of the iterate")
        self._require("presolve", (str, list, tuple), lambda _: True, "auto, none or a list")
        self._require("plugins", (list, tuple), lambda _: True, "a list of modules or objects")

    def _require(self, name: str, kind: Any, holds: Callable[[Any], bool], wanted: str) -> None:
        value = getattr(self, name)
        if value is getattr(Settings, name):  # the default
            return
        if not (isinstance(value, kind) and holds(value)):
            raise InputError(f"{name} must be {wanted}, not {value!r}.")

    @property
    def gap_tolerance(self) -> float:
        return self.tol if self.gap_tol is None else self.gap_tol

    @property
    def limbs(self) -> int:
        return PRECISIONS[self.precision or "float64"]

    @property
    def target(self) -> float:
        """Whoever asks for more digits and leaves `tol` alone gets as many as come cheaply."""
        is_open = self.limbs > 1 and self.tol is Settings.tol
        return min(self.target_tol or (TARGETS[self.limbs] if is_open else self.tol), self.tol)

    @property
    def named_parts(self) -> dict[str, Any]:
        """The parts that the user chose, by kind."""
        kinds = "step", "projection", "accelerator", "y_solver", "direction", "linesearch", "sigma"
        return {kind: choice for kind in kinds if (choice := getattr(self, kind)) is not None}

    def changed(self, **changes: Any) -> "Settings":
        for name in sorted(changes.keys() - vars(self).keys()):
            raise unknown_name("setting", name, list(vars(self)))
        return replace(self, **changes) if changes else self


def unknown_name(kind: str, name: str, known: Sequence[str]) -> InputError:
    hint = "".join(f" Did you mean {near!r}?" for near in difflib.get_close_matches(name, known, 1))
    return InputError(f"Unknown {kind} {name!r}.{hint} Choose from: {', '.join(sorted(known))}.")
