"""Results and checkpoints on disk. docs/checkpoints.md describes the format.

The format is promised for ever, so each name in it is spelt out here, apart from the classes.
"""

from typing import Any

import numpy as np
import scipy.sparse as sp

from sdpframe.cones import Layout
from sdpframe.data import Array, Logarithms, Point, Problem, QuadraticForm, Rows, Solution, Term
from sdpframe.data.answer import Answer, Certificate, Errors, Record, Searched, Status
from sdpframe.storage import archive, cones
from sdpframe.support import PathLike

ERRORS = ("primal", "dual", "gap", "complementarity", "x_cone", "z_cone")
SCALARS = {"message": str, "objective": float, "dual_objective": float}
SCALARS |= {"iterations": int, "seconds": float}
HISTORY_COUNTS = ("iteration", "x_rank", "z_rank")
HISTORY_VALUES = ("seconds", "objective", "dual_objective", "primal", "dual", "gap", "sigma")

Tree = dict[str, Any]


def save(result: Answer, path: PathLike) -> None:
    """Store a result with its problem under exactly this name. An older file survives a failure."""
    certificate, history = result.certificate, result.history
    tree = {
        "status": str(result.status),
        **{name: kind(getattr(result, name)) for name, kind in SCALARS.items()},
        "errors": {name: float(getattr(result.errors, name)) for name in ERRORS},
        "timings": {phase: float(seconds) for phase, seconds in result.timings.items()},
        "parts": result.parts,
        "switches": [{"after": int(after), "parts": parts} for after, parts in result.switches],
        "trace_bound": None if result.trace_bound is None else float(result.trace_bound),
        "reductions": list(result.reductions),
        "problem": problem_tree(result.problem),
        "solution": _solution_tree(result.solution),
        "certificate": certificate
        and {
            "status": str(certificate.status),
            "error": float(certificate.error),
            "solution": _solution_tree(certificate.solution),
        },
        "history": {
            name: np.array([getattr(record, name) for record in history], kind)
            for names, kind in ((HISTORY_COUNTS, np.int64), (HISTORY_VALUES, float))
            for name in names
        },
        "memory": [{"name": k, "array": np.asarray(array)} for k, array in result.memory.items()],
    }
    # The earliest version that can hold it, so that a file can go to colleagues who have that one.
    problem = result.problem
    solutions = [result.solution, *([certificate.solution] if certificate else [])]
    is_new = problem.is_dual or any(own.tails or own.faces for own in solutions)
    if search := result.search:
        is_new, tree["search"] = True, search._asdict()
    if problem.variables:
        tree["variables"] = list(map(str, problem.variables))
    of_problem = 3 if is_new else 1 if problem.is_linear else 2
    version = max(cones.version_for(problem.cones), of_problem)
    archive.write(tree | {"is_dual": True} if problem.is_dual else tree, path, version)


def load(path: PathLike) -> Answer:
    """A stored result or checkpoint, with its problem. Nothing in the file is ever run."""
    with archive.reading(path) as opened:
        return _Reader(opened).result()


def problem_tree(problem: Problem) -> Tree:
    """All the data of a problem, as it is stored."""
    entry_bounds = problem.entry_bounds
    quadratic, log_det = problem.quadratic, problem.log_det
    optional = {
        "quadratic": quadratic and _rows_tree(Rows(problem.layout, quadratic.matrix)),
        "log_det": log_det and {"weights": log_det.weights, "constant": log_det.constant},
        "integers": problem.integers,
    }
    return {
        # Left out where absent, so that a study knows its stored runs by the same fingerprints.
        **{key: part for key, part in optional.items() if part is not None},
        **cones.tree_of(problem.cones),
        "maximize": problem.maximize,
        "offset": problem.offset,
        "C": _point_tree(problem.C),
        "A": _rows_tree(problem.A),
        "b": problem.b,
        "B": _rows_tree(problem.B),
        "lower": problem.lower,
        "upper": problem.upper,
        "entry_bounds": entry_bounds and {"L": entry_bounds[0], "U": entry_bounds[1]},
    }


def _term_tree(term: Term) -> Tree:
    return {"block": int(term.block), "factor": term.factor, "weights": term.weights}


def _point_tree(point: Point) -> Tree:
    terms = [_term_tree(term) for term in point.terms]
    return {"values": point.values, "index": point.index, "terms": terms}


def _rows_tree(rows: Rows) -> Tree:
    terms, matrix = [{"row": int(row), **_term_tree(term)} for row, term in rows.terms], rows.matrix
    return {"starts": matrix.indptr, "index": matrix.indices, "values": matrix.data, "terms": terms}


def _solution_tree(solution: Solution) -> Tree:
    X, Z, S = (point and _point_tree(point) for point in (solution.X, solution.Z, solution.S))
    lists = {"tails": solution.tails, "faces": solution.faces}
    more = {name: list(map(_solution_tree, own)) for name, own in lists.items() if own}
    return {"X": X, "y": solution.y, "Z": Z, "v": solution.v, "S": S, **more}


def _require(holds: Any, what: str) -> None:
    if not holds:
        raise ValueError(f"{what} does not fit the rest")


def _texts(tree: Tree) -> dict[str, str]:
    return {key: str(text) for key, text in tree.items()}


def _searched(tree: Tree) -> Searched:
    bound = None if tree["bound"] is None else float(tree["bound"])
    return Searched(int(tree["nodes"]), bound, bool(tree["is_rigorous"]))


class _Reader:
    """Rebuilds a result, and checks that its arrays fit one another."""

    def __init__(self, opened: archive.Archive) -> None:
        self.opened, problem = opened, opened.header["problem"]
        sizes = self.positions(problem["cone_sizes"], 2**62)
        self.layout = Layout(cones.read(problem, sizes.tolist(), opened))

    def result(self) -> Answer:
        tree = self.opened.header
        problem, certificate = self.problem(tree["problem"]), tree["certificate"]
        return Answer(
            problem=problem.as_dual() if tree.get("is_dual") else problem,
            status=Status(tree["status"]),
            **{name: kind(tree[name]) for name, kind in SCALARS.items()},
            solution=self.solution(tree["solution"], problem),
            errors=Errors(**{name: float(tree["errors"][name]) for name in ERRORS}),
            timings={phase: float(seconds) for phase, seconds in tree["timings"].items()},
            parts=_texts(tree["parts"]),
            switches=tuple((int(s["after"]), _texts(s["parts"])) for s in tree["switches"]),
            history=self.history(tree["history"]),
            certificate=certificate and self.certificate(certificate, problem),
            trace_bound=None if tree["trace_bound"] is None else float(tree["trace_bound"]),
            memory={str(m["name"]): self.opened.array(m["array"]) for m in tree["memory"]},
            reductions=[str(name) for name in tree.get("reductions", [])],
            search=_searched(tree["search"]) if "search" in tree else None,
        )

    def certificate(self, tree: Tree, problem: Problem) -> Certificate:
        ray = self.solution(tree["solution"], problem)
        return Certificate(Status(tree["status"]), ray, float(tree["error"]))

    def problem(self, tree: Tree) -> Problem:
        C, A, B = self.point(tree["C"]), self.rows(tree["A"]), self.rows(tree["B"])
        layout, quadratic, log_det = self.layout, tree.get("quadratic"), tree.get("log_det")
        if quadratic:
            M = self.rows(quadratic).matrix
            _require(M.shape[0] == layout.dimension and not (M != M.T).nnz, "quadratic")
            quadratic = QuadraticForm(layout, M)
        if log_det:
            weights = self.reals(log_det["weights"], len(layout.diagonal))
            log_det = Logarithms(layout, weights, float(log_det["constant"]))
        ranges = B, self.reals(tree["lower"], len(B)), self.reals(tree["upper"], len(B))
        rest: Tree = {"offset": float(tree["offset"]), "quadratic": quadratic, "log_det": log_det}
        if tree.get("integers"):  # beside which it need not be convex
            rest["quadratic"] = None
        b = self.reals(tree["b"], len(A))
        problem = Problem(C, A, b, maximize=tree["maximize"], inequalities=ranges, **rest)
        if bounds := tree["entry_bounds"]:
            L, U = (self.reals(bounds[side], self.layout.dimension) for side in "LU")
            problem.entry_bounds = L, U
        if tree.get("integers"):
            count = len(b) if self.opened.header.get("is_dual") else layout.dimension
            problem.integers, problem.quadratic = self.positions(tree["integers"], count), quadratic
        problem.variables = [str(name) for name in self.opened.header.get("variables", ())]
        return problem

    def solution(self, tree: Tree, problem: Problem) -> Solution:
        X, Z, S = self.point(tree["X"]), self.point(tree["Z"]), tree["S"] and self.point(tree["S"])
        y, v = self.reals(tree["y"], len(problem.A)), self.reals(tree["v"], len(problem.B))
        lists = (tree.get(name, ()) for name in ("tails", "faces"))
        tails, faces = (tuple(self.solution(own, problem) for own in trees) for trees in lists)
        return Solution(X, y, Z, v, S, tails, faces)

    def history(self, tree: Tree) -> tuple[Record, ...]:
        names = HISTORY_COUNTS + HISTORY_VALUES
        lines = zip(*(self.opened.array(tree[name]).tolist() for name in names), strict=True)
        return tuple(Record(**dict(zip(names, line, strict=True))) for line in lines)

    def point(self, tree: Tree) -> Point:
        index, count = None, self.layout.dimension
        if tree["index"] is not None:
            index = self.positions(tree["index"], count)
            count = len(index)
            _require((np.diff(index) > 0).all(), tree["index"])
        terms = tuple(map(self.term, tree["terms"]))
        return Point(self.layout, self.reals(tree["values"], count), index, terms)

    def rows(self, tree: Tree) -> Rows:
        index = self.positions(tree["index"], self.layout.dimension)
        starts = self.positions(tree["starts"], len(index) + 1)
        _require(starts[-1] == len(index) and (np.diff(starts) >= 0).all(), tree["starts"])
        count, values = len(starts) - 1, self.reals(tree["values"], len(index))
        terms = tuple((int(term["row"]), self.term(term)) for term in tree["terms"])
        _require(all(0 <= row < count for row, _ in terms), "the row of a term")
        matrix = sp.csr_array((values, index, starts), (count, self.layout.dimension))
        return Rows(self.layout, matrix, terms)

    def term(self, tree: Tree) -> Term:
        block, weights = int(tree["block"]), self.opened.array(tree["weights"])
        _require(block >= 0 and self.layout.is_psd[block], "the block of a term")
        _require(weights.ndim == 1 and weights.dtype.kind in "fiu", tree["weights"])
        factor = self.reals(tree["factor"], int(self.layout.sizes[block]), len(weights))
        return Term(block, factor, weights.astype(float))

    def reals(self, name: str, *shape: int) -> Array:
        array = self.opened.array(name)
        _require(array.shape == shape and array.dtype.kind in "fiu", name)
        return array.astype(float, copy=False)

    def positions(self, name: str, end: int) -> Array:
        array = self.opened.array(name)
        _require(array.ndim == 1 and array.dtype.kind in "iu", name)
        _require(((array >= 0) & (array < end)).all(), name)
        return array.astype(np.int64, copy=False)
