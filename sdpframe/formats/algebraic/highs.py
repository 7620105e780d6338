"""HiGHS reads LP and MPS files, once the quadratic constraints that it lacks are taken out."""

import re
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse as sp

from sdpframe.data import InputError
from sdpframe.data.graph import Conditions, Quadratic
from sdpframe.formats.algebraic.model import Algebraic
from sdpframe.formats.notices import notify
from sdpframe.formats.text import quoted

# HiGHS's word for a part of the file that it has passed over.
LOST = "ignored"


def parsed(content: str, name: str, suffix: str) -> tuple[Algebraic, list[str]]:
    """The model, and the names of its rows."""
    import highspy

    highs, log = highspy.Highs(), list[str]()
    highs.setOptionValue("log_to_console", False)
    highs.setOptionValue("small_matrix_value", 1e-12)
    highs.cbLogging.subscribe(lambda event: log.append(event.message))
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, f"model.{suffix}")).write_text(content + "\n", "utf-8")
        has_failed = highs.readModel(str(path)) == highspy.HighsStatus.kError
    for message in log:
        if found := re.match(r"(ERROR|WARNING): *(.*)(?:\n --> .*:(\d+):)?", message):
            where = f"{name}, line {found[3]}" if found[3] else name
            cause = found[2].replace(str(path), name).replace(" by HiGHS", "")
            if found[1] == "ERROR" or LOST in cause:
                raise InputError(f"{where}: {cause.replace(f'is {LOST}', 'would be lost')}.")
            notify(f"{where}: {cause}.")
    if has_failed or not highs.getNumCol():
        raise InputError(f"{name} holds no model with variables in the {suffix.upper()} format.")
    return _algebraic(highs.getModel(), name, suffix), list(highs.getLp().row_names_)


def _algebraic(model: Any, name: str, suffix: str) -> Algebraic:
    lp, hessian = model.lp_, model.hessian_
    n, labels = lp.num_col_, list(lp.col_names_)
    kinds = np.array([int(kind) for kind in lp.integrality_] or [0] * n)
    if len(labels) != n:
        raise InputError(f"{name} has two variables of one name. List each one's entries together.")
    for k in np.flatnonzero(kinds > 1)[:1]:
        raise InputError(f"{name}: {quoted(labels[k])} is semi-continuous. Use a binary switch.")
    own, Q = lp.a_matrix_, sp.csc_array((n, n))
    A = sp.csc_array((own.value_, own.index_, own.start_), (lp.num_row_, n), dtype=float)
    if hessian.dim_:  # its lower triangle, for ½xᵀHx
        Q = sp.csc_array((hessian.value_, hessian.index_, hessian.start_), (n, n))
        Q = Q - sp.diags_array(Q.diagonal() / 2)
    rows = Conditions.linear(A.tocsr(), np.array(lp.row_lower_), np.array(lp.row_upper_))
    objective = sp.coo_array(Q), np.array(lp.col_cost_), lp.offset_
    terms = Quadratic(labels, *objective, 0, {"format": suffix.upper()}, rows, int(lp.sense_) < 0)
    return Algebraic(name, terms, np.array(lp.col_lower_), np.array(lp.col_upper_), kinds == 1)
