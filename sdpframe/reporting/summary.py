"""A result in a few labelled lines, for a terminal, a notebook or a page."""

import math
from collections.abc import Mapping
from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from html import escape

from sdpframe.data import Answer, Problem, Proof, Rounded
from sdpframe.data.answer import Searched
from sdpframe.support.text import printable

DIGITS = 10


def summary(result: Answer, rounded: Rounded | None = None, *, bound: bool) -> dict[str, str]:
    """The lines by label. A `bound` has to be proven first, which takes time."""
    if result.search:
        return _of_search(result, result.search)
    errors = result.errors
    subject = " for the relaxation" if rounded else ""
    lines = {"Status": f"{result.status}{subject}. {result.message}"}
    if result.certificate:
        lines["Certificate"] = f"relative error {result.certificate.error:.1e}"
    else:
        lines["Objective"] = f"{result.objective:.8g} (dual {result.dual_objective:.8g})"
        lines["Errors"] = f"r_P {errors.primal:.1e}, r_D {errors.dual:.1e}, gap {errors.gap:.1e}"
        if result.status.is_verdict and result.solution.tails:
            lines["All digits"] = (
                f"{result.precise_objective} (dual {result.precise_dual_objective})"
            )
        if bound:
            lines["Proven bound"] = bound_text(result.problem, result.proof)
    if rounded:
        lines[f"Best {rounded.kind}"] = _value_text(result.problem, rounded)
    if result.reductions:
        lines["Reductions"] = ", ".join(result.reductions)
    iterations = f"{result.iterations:,} iteration{'' if result.iterations == 1 else 's'}"
    return lines | {"Work": f"{iterations} in {result.seconds:,.2f} s"}


def _of_search(result: Answer, search: Searched) -> dict[str, str]:
    value = "no solution was found" if math.isinf(result.objective) else f"{result.objective:.10g}"
    lines = {"Status": f"{result.status}. {result.message}"}
    if result.status not in ("infeasible", "unbounded"):
        lines["Objective"] = value
        label = "Proven bound" if search.is_rigorous else "Bound, to the tolerance"
        lines[label] = bound_text(result.problem, Proof(search.bound, "No node gave one."))
    return lines | {
        "Work": f"{search.nodes:,} node{'s' * (search.nodes != 1)} in {result.seconds:,.2f} s"
    }


def named_values(result: Answer) -> Rounded | None:
    """The variables of a file that names them."""
    if (
        not (names := result.problem.variables)
        or result.certificate
        or math.isinf(result.objective)
    ):
        return None
    values = dict(zip(names, result.solution.X.packed().tolist(), strict=False))
    return Rounded("solution", values, result.objective, None)


def problem_text(problem: Problem) -> str:
    return repr(problem).partition(": ")[2].removesuffix(">")


def bound_text(problem: Problem, proof: Proof) -> str:
    if proof.value is None:
        return f"none. {proof.reason}"
    return f"optimum {'<=' if problem.user_maximizes else '>='} {_outward(problem, proof.value)}"


def _outward(problem: Problem, bound: float) -> str:
    """Rounded away from the optimum, so that the printed number is a bound too."""
    if isinstance(bound, int) or not math.isfinite(bound):
        return str(bound)
    context = Context(DIGITS, ROUND_CEILING if problem.user_maximizes else ROUND_FLOOR)
    return f"{context.create_decimal_from_float(bound):g}"


def _value_text(problem: Problem, rounded: Rounded) -> str:
    if rounded.solution is None:
        return "none was found that meets the constraints"
    value = f"{rounded.value:.15g}"
    if rounded.proven_optimal:
        return f"{value}, proven optimal"
    value += ", not proven optimal"
    if rounded.bound is None:
        return value
    beyond = "above" if problem.maximize else "below"
    return f"{value}; none is {beyond} {_outward(problem, rounded.bound)}"


def solution_title(rounded: Rounded) -> str:
    return "One side" if rounded.kind == "cut" else rounded.kind.capitalize()


def solution_items(rounded: Rounded) -> list[str]:
    """The members of a set or an ordering, or the pairs of an assignment, in the user's labels."""
    if isinstance(rounded.solution, Mapping):
        return [printable(f"{label}={value}") for label, value in rounded.solution.items()]
    return [printable(label) for label in rounded.solution or ()]


def html_text(text: object) -> str:
    return escape(printable(text))


def html_table(lines: Mapping[str, str]) -> str:
    left = 'style="text-align:left"'
    rows = (
        f'<tr><th scope="row" {left}>{html_text(label)}</th><td {left}>{html_text(text)}</td></tr>'
        for label, text in lines.items()
    )
    return f"<table>{''.join(rows)}</table>"


def summary_html(result: Answer) -> str:
    """A small table, as notebooks show it. It holds the bound only if that was already proven."""
    lines = summary(result, bound="proof" in vars(result))
    parts = ", ".join(f"{kind}={name}" for kind, name in result.parts.items())
    return html_table({"Problem": problem_text(result.problem), **lines, "Parts": parts})
