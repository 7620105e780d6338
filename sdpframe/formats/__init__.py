"""Files of problems, solutions, graphs and matrices, recognised by their content."""

from sdpframe.files import PathLike
from sdpframe.formats import sdpa, source
from sdpframe.formats.text import Text
from sdpframe.problem import Problem

__all__ = ["read"]


def read(path: PathLike) -> Problem:
    """The problem in an SDPA file, gzipped or not."""
    return sdpa.read(Text.decode(source.load(path), str(path)))
