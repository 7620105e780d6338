"""Matrix Market files, which SciPy reads."""

import io
import re

import scipy.sparse as sp

from sdpframe.data import InputError, Sparse
from sdpframe.formats.source import require_room
from sdpframe.formats.text import Text, quoted


def read(text: Text) -> Sparse:
    """In COO form, with the zeros that a file of coordinates stores."""
    from scipy.io import mmread

    line, banner, end = next(text.lines())
    kinds = re.sub(r"\S*integer|double", "real", banner.lower()).split()[1:]
    if "complex" in kinds:
        raise text.error(line, "a complex matrix is not supported. Give a real one.")
    body = text.between(end).without_lines("%")
    line, words, end = next(body.lines(), (line, "", 0))
    sizes = [body.whole(line, word) for word in words.split()]
    require_room(max(sizes[:2], default=0), f"{text.name}, line {line}", "rows")
    if len(sizes) < 2 or sizes[0] != sizes[1]:
        raise text.error(line, f"{quoted(words)} is not the size of a square matrix.")
    # SciPy reads a word only as far as it is a number, and takes the room that the header asks for.
    count, entries = len(body.between(end).numbers()), sizes[2] if sizes[2:] else 0
    if (
        count != entries * (2 + ("pattern" not in kinds))
        if sizes[2:]
        else 4 * count < sizes[0] ** 2
    ):
        raise text.error(line, f"{quoted(words)} promises other entries than those that follow.")
    content = re.sub(
        r"\n\s+", "\n", body.content.lstrip().lower().replace("d", "e").replace("+", "")
    )
    try:
        clean = f"%%MatrixMarket {' '.join(kinds)}\n{content}\n".encode()
        return sp.coo_array(mmread(io.BytesIO(clean)))
    except (ValueError, OverflowError) as error:
        cause = re.sub(r"^Line \d+: ", "", str(error))
        raise InputError(f"{text.name} is not valid Matrix Market: {cause:.200}") from None
