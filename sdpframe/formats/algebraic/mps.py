"""MPS files, with quadratic constraints in QCMATRIX sections."""

import re
from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from sdpframe.formats.algebraic.highs import parsed
from sdpframe.formats.algebraic.model import Algebraic
from sdpframe.formats.text import Text, quoted

_SECTION = re.compile(r"(?m)^QCMATRIX[ \t]+(\S+).*((?:\n(?:[ \t*].*)?$)*+)")


def read(text: Text) -> Algebraic:
    content = text.content
    if not re.search(r"(?m)^ENDATA", content):
        raise text.error(text.last_line(), "an MPS file ends with ENDATA. This may be cut short.")
    model, row_names = parsed(_SECTION.sub("*", content), text.name, "mps")
    terms, n = model.terms, len(model.lower)
    rows, columns = ({name: k for k, name in enumerate(own)} for own in (row_names, terms.labels))
    places, values = [], []
    for section in _SECTION.finditer(content):
        body = text.between(section.start(2), section.end())
        for line, entry, _ in body.without_comments("*").lines():
            *pair, value = entry.split()
            if section[1] not in rows or len(pair) != 2 or not columns.keys() >= set(pair):
                cause = f"expected two known columns and a number for the row {quoted(section[1])}."
                raise text.error(line, cause)
            places.append((rows[section[1]], columns[pair[0]] * n + columns[pair[1]]))
            values.append(text.value(line, value))
    assert terms.conditions
    P = sp.csr_array(
        (values, np.array(places, np.int64).reshape(-1, 2).T), terms.conditions.P.shape
    )
    # PuLP states the sense only in a comment.
    is_remarked = re.search(r"(?im)^\*SENSE:Max", content) and "OBJSENSE" not in content
    changes = {
        "conditions": terms.conditions._replace(P=P),
        "maximize": terms.maximize or bool(is_remarked),
    }
    return model._replace(terms=replace(terms, **changes))  # type: ignore[arg-type]
