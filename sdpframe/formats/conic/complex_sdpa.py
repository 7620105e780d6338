"""The matrices of an SDPA file whose values may be complex, as in 0.5-2j."""

import re

import numpy as np

from sdpframe.cones import Hermitian, Layout
from sdpframe.data import Array, Rows
from sdpframe.data.embedding import rows_of_triangle
from sdpframe.formats import entries
from sdpframe.formats.text import Text, quoted

# A digit and then the imaginary unit of Python, MATLAB or Julia.
_MARK = re.compile(r"[0-9.](?:[jJ]|im?)(?![^\s)])")
_REAL = r"(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:[eE][+-]?[0-9]++)?"
_VALUE = re.compile(rf"([+-]?{_REAL})(?:\s*([+-])\s*({_REAL}))?([jJ]|im?)?")
_RECORD = np.dtype([(name, "i8") for name in ("k", "block", "i", "j")] + [("value", "c16")])


def is_complex(body: Text) -> bool:
    return any(letter in body.content for letter in "jJi") and bool(_MARK.search(body.content))


def columns(text: Text) -> list[Array]:
    """Matrix, block, row, column and value."""
    try:
        table = np.loadtxt(text.content.split("\n"), _RECORD, None, ndmin=1)
        if np.isfinite(table["value"]).all():
            return [table[name] for name in _RECORD.names or ()]
    except (ValueError, OverflowError, TypeError):
        pass
    lines = [(line, content.split(None, 4)) for line, content, _ in text.lines()]
    for line, words in lines:
        if len(words) < 5:
            raise text.error(line, "expected matrix, block, row, column and value. Complete it.")
    indices = np.array([[text.whole(line, word) for word in words[:4]] for line, words in lines])
    return [*indices.T, np.array([_value(text, line, words[4].strip()) for line, words in lines])]


def _value(text: Text, line: int, word: str) -> complex:
    found = _VALUE.fullmatch(word)
    if not found or (found[3] and not found[4]):
        raise text.error(line, f"{quoted(word)} is not a complex number. Write one like 0.5-2j.")
    first = text.value(line, found[1])
    if found[3]:
        return complex(first, text.value(line, found[2] + found[3]))
    return complex(0, first) if found[4] else complex(first)


def rows(text: Text, layout: Layout, count: int, table: list[Array]) -> Rows:
    """A block is Hermitian if any of its entries has an imaginary part. Indices count from 0."""
    k, block, i, j, values = table
    cause = "the diagonal entry ({0}, {0}) is {1}, so the matrix is not Hermitian. Make it real."
    text.require((i != j) | (values.imag == 0), cause, i + 1, values)
    upper = np.where(i > j, values.conj(), values)
    kept = entries.distinct(text.name, text.line_of, k, layout.index(block, i, j), upper, i > j)
    hermitian = set(np.unique(block[values.imag != 0]).tolist())
    numbered = enumerate(layout.cones)
    layout = Layout(Hermitian(cone.size) if k in hermitian else cone for k, cone in numbered)
    return rows_of_triangle(layout, count, *(column[kept] for column in table))
