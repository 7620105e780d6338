"""Which statement to take."""

import numpy as np

from sdpframe.data.problem import Problem
from sdpframe.data.slack_form import SlackForm

from .models import MatrixStatement, OwnStatement, named_entries
from .sides import DualStatement, PrimalStatement
from .statement import Statement, has_plain_dual

# A model with at most so many variables and equations is quickest as it stands.
FEW = 100


def statement_of(problem: Problem) -> Statement:
    """The one with the smaller Newton matrix."""
    if isinstance(problem, SlackForm) and len(problem.b):
        own = len(problem.plain.c) + problem.plain.zero
        if own > FEW and has_plain_dual(problem):
            rows, variables = named_entries(problem)
            if rows.size and 2 * (len(problem.b) + own - problem.plain.zero - 2 * len(rows)) < own:
                return MatrixStatement(problem, rows, variables)
        return OwnStatement(problem)
    rows = len(problem.b) + len(problem.B) + np.isfinite(problem.entry_bounds or ()).sum()
    free = np.isinf(problem.layout.box.lower).sum()
    if has_plain_dual(problem) and 0 < rows <= problem.layout.dimension + len(problem.b) - free:
        return DualStatement(problem)
    return PrimalStatement(problem)


def users_statement(problem: Problem) -> Statement:
    """The one whose x and s are what the user stated."""
    if isinstance(problem, SlackForm) and len(problem.b):
        return OwnStatement(problem)
    return DualStatement(problem) if problem.is_dual else PrimalStatement(problem)
