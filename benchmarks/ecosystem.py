"""PEPit's examples and toqito's games, with sdpframe as their solver, against known values.

    pip install --no-deps PEPit toqito more-itertools
    python -m benchmarks.ecosystem [pepit] [toqito]

toqito pins its own versions of CVXPY and NumPy, so it is installed without them.
"""

import contextlib
import io
import re
import runpy
import sys
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np

import cvxpy as cp
import sdpframe.cvxpy
import sdpframe.picos

Row = tuple[str, float, float]  # a name, our value and the known one


def solving_with(solver: str) -> Any:
    """These libraries name a solver themselves, or take CVXPY's default."""
    solve = cp.Problem.solve
    return mock.patch.object(cp.Problem, "solve", lambda self, *_, **__: solve(self, solver=solver))


def pepit() -> Iterator[Row]:
    """The known value is the example's formula where that is tight. Else it is Clarabel's, or the
    one in the example's docstring, since Clarabel is inaccurate on some."""
    import PEPit

    def run(path: Path, solver: str) -> tuple[float, float]:
        np.random.seed(0)
        with solving_with(solver), contextlib.redirect_stdout(io.StringIO()):
            try:
                names = runpy.run_path(str(path), run_name="__main__")
            except (cp.SolverError, AssertionError):
                return np.nan, np.nan
        found = names.get("pepit_tau"), names.get("theoretical_tau")
        return tuple(float(v) if isinstance(v, int | float) else np.nan for v in found)

    for path in sorted((Path(PEPit.__file__).parent / "examples").glob("*/[!_]*.py")):
        peer, formula = run(path, "CLARABEL")
        if np.isfinite(peer):
            ours = run(path, "SDPFRAME")[0]
            printed = re.findall(r"primal example\): (\S+)", path.read_text())
            known = [formula] if agree(peer, formula) else [peer, *map(float, printed)]
            yield f"{path.parent.name}/{path.stem}", ours, min(known, key=lambda v: abs(v - ours))


def toqito() -> Iterator[Row]:
    from toqito.nonlocal_games.extended_nonlocal_game import ExtendedNonlocalGame
    from toqito.nonlocal_games.nonlocal_game import NonlocalGame
    from toqito.nonlocal_games.xor_game import XORGame
    from toqito.state_opt import state_distinguishability, state_exclusion
    from toqito.states import bell, trine

    tsirelson, uniform = np.cos(np.pi / 8) ** 2, np.full((2, 2), 0.25)
    a, b, x, y = np.indices((2, 2, 2, 2))
    chsh = NonlocalGame(uniform, 1.0 * (a ^ b == x & y))
    cycle = XORGame(
        (np.eye(5) + np.roll(np.eye(5), 1, 1)) / 10, np.roll(np.eye(5, dtype=int), 1, 1)
    )
    referee, bases = np.zeros((2,) * 6), [np.eye(2), np.array([[1, 1], [1, -1]]) / 2**0.5]
    for basis, bit in np.ndindex(2, 2):
        referee[:, :, bit, bit, basis, basis] = np.outer(bases[basis][bit], bases[basis][bit])
    bb84 = ExtendedNonlocalGame(np.eye(2) / 2, referee)
    with solving_with("SDPFRAME"):
        yield "CHSH", XORGame(uniform, np.array([[0, 0], [0, 1]])).quantum_value(), tsirelson
        yield "The odd cycle game", cycle.quantum_value(), np.cos(np.pi / 20) ** 2
        for level in 1, "1+ab", 2:
            value = chsh.commuting_measurement_value_upper_bound(level)
            yield f"CHSH, level {level}", value, tsirelson
        yield "CHSH, non-signalling", chsh.nonsignaling_value(), 1.0
        yield "BB84, non-signalling", bb84.nonsignaling_value(), tsirelson
        yield "BB84, level 1", bb84.commuting_measurement_value_upper_bound(), tsirelson

    pair = [np.array([[1.0], [0]]), np.array([[1.0], [1]]) / 2**0.5]
    bells = [bell(k) for k in range(4)]
    for side in "primal", "dual":
        ours = {"solver": "sdpframe", "primal_dual": side}
        yield f"Helstrom, {side}", state_distinguishability(pair, **ours)[0], tsirelson
        yield f"Trine states, {side}", state_distinguishability(trine(), **ours)[0], 2 / 3
        value = state_distinguishability(pair, strategy="unambiguous", **ours)[0]
        yield f"Unambiguous, {side}", value, 1 - 0.5**0.5
        yield f"Exclusion, {side}", state_exclusion(pair, **ours)[0], 1 - tsirelson
        ppt = {"measurement": "ppt", "subsystems": [0], "dimensions": [2, 2]}
        value = state_distinguishability(bells, **ppt, **ours)[0]
        yield f"Bell states under PPT, {side}", value, 0.5


def agree(value: float, known: float) -> bool:
    return bool(abs(value - known) <= 1e-4 + 1e-3 * abs(known))


def main() -> None:
    warnings.simplefilter("ignore")
    sdpframe.cvxpy.register()
    sdpframe.picos.register()
    parts, missed = {"pepit": pepit, "toqito": toqito}, 0
    for name in sys.argv[1:] or parts:
        rows = list(parts[name]())
        wrong = [row for row in rows if not agree(*row[1:])]
        for label, value, known in wrong:
            print(f"  {label}: {value:.6g} for {known:.6g}")
        print(f"{name}: {len(rows) - len(wrong)} of {len(rows)} at their known values")
        missed += len(wrong)
    sys.exit(bool(missed))


if __name__ == "__main__":
    main()
