"""LP files as CPLEX and Gurobi write them, or with BiqCrunch's products outside of brackets.

For HiGHS, each product becomes a variable, and so does each name with square brackets in it.
"""

import re
from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from sdpframe.data.graph import Conditions
from sdpframe.formats.algebraic.highs import parsed
from sdpframe.formats.algebraic.model import Algebraic
from sdpframe.formats.text import Text

_NUMBER = r"(?:\d++\.?\d*+|\.\d++)(?:[eE][-+]?\d++)?"
_LETTERS = r"[^\s+\-*^:<>=\[\]]*+"
_NAME = rf"[^\s\d./+\-*^:<>=\[\]]{_LETTERS}(?:\[[^\s\[\]*^]*+\]{_LETTERS})*+"
_TERM = rf"{_NUMBER}|(?P<one>{_NAME})(?:\s*+\*\s*+(?P<other>{_NAME})|(?P<square>\s*+\^\s*+2\b))?"
_TERMS = re.compile(_TERM)
_BRACKET = (
    rf"(?P<sign>[-+]?)\s*+\[(?P<inner>(?:{_NAME}|[^\[\]:<>=])*+)\](?P<half>\s*+/\s*+2(?![\d.]))?"
)
_PIECES = re.compile(rf"{_BRACKET}|{_TERM}")
MARK = "#sdpframe#"


def read(text: Text) -> Algebraic:
    content = re.sub(r"\\.*", "", text.content)
    if not re.search(r"(?im)^[ \t]*end[ \t]*$", content):
        raise text.error(text.last_line(), "an LP file ends with `End`. This one may be cut short.")
    stand_ins: dict[str, str] = {}
    products: dict[str, tuple[str, str, float]] = {}

    def safe(name: str) -> str:
        return stand_ins.setdefault(name, f"{MARK}n{len(stand_ins)}") if "[" in name else name

    def term(found: re.Match[str], factor: float = 1.0) -> str:
        if not (found["other"] or found["square"]):
            return safe(found[0])
        name = f"{MARK}p{len(products)}"
        products[name] = safe(found["one"]), safe(found["other"] or found["one"]), factor
        return f" {name}" + "\n" * found[0].count("\n")

    def piece(found: re.Match[str]) -> str:
        if (inner := found["inner"]) is None:
            return term(found)
        factor, before = (
            (-1 if found["sign"] == "-" else 1) / (1 + bool(found["half"])),
            len(products),
        )
        rewritten = _TERMS.sub(lambda own: term(own, factor), inner)
        signs = re.findall(r"(?<=\S)\s*+[-+](?:\s*+[-+])*", re.sub(_NUMBER, "1", rewritten))
        if inner.strip() and len(signs) + 1 != len(products) - before:
            line = text.first + content.count("\n", 0, found.start("inner"))
            raise text.error(line, "square brackets may hold only products and squares.")
        return f" + {rewritten if inner.strip() else 0}" + "\n" * (
            found[0].count("\n") - inner.count("\n")
        )

    model, _ = parsed(_PIECES.sub(piece, content), text.name, "lp")
    return _with_products(model, products, {short: name for name, short in stand_ins.items()})


def _with_products(
    model: Algebraic, products: dict[str, tuple[str, str, float]], names: dict[str, str]
) -> Algebraic:
    terms, column = model.terms, {label: k for k, label in enumerate(model.terms.labels)}
    assert terms.conditions and terms.linear is not None
    kept = [k for label, k in column.items() if label not in products]
    factors = (name for *pair, _ in products.values() for name in pair)
    labels = list(dict.fromkeys([*(terms.labels[k] for k in kept), *factors]))
    n, place, added = (
        len(labels),
        {label: k for k, label in enumerate(labels)},
        len(labels) - len(kept),
    )
    listed = [
        (column[k], place[a] * n + place[b], f) for k, (a, b, f) in products.items() if k in column
    ]
    old, new, weights = np.array(listed, float).reshape(-1, 3).T
    rows = sp.vstack([sp.csr_array(terms.linear[None]), terms.conditions.A], "csc")
    found = (rows[:, old.astype(int)] @ sp.diags_array(weights)).tocoo()
    P = sp.csr_array(
        (found.data, (found.row, new.astype(np.int64)[found.col])), (rows.shape[0], n * n)
    )
    A, first = sp.hstack([rows[:, kept], sp.csr_array((rows.shape[0], added))], "csr"), P[[0]]
    terms = replace(
        terms,
        labels=[names.get(str(label), label) for label in labels],
        Q=sp.coo_array((first.data, np.divmod(first.indices, n)), (n, n)),
        linear=A[[0]].toarray()[0],
        conditions=Conditions(A[1:], P[1:], *terms.conditions[2:]),
    )
    defaults = zip(model[2:], (0.0, np.inf, False), strict=True)
    return Algebraic(
        model.name, terms, *(np.append(own[kept], np.full(added, d)) for own, d in defaults)
    )
