"""The bytes of a file, unpacked if need be, and the limits on what is read."""

import importlib
import io
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import islice
from typing import IO

from sdpframe.support import InputError, PathLike, require_memory

# Bytes, once unpacked: of a problem or solution, of other numbers, and of text with words in it.
PROBLEM_BYTES, NUMBER_BYTES, WORD_BYTES = 4e9, 1e9, 1e8
# Rows of a table, nodes or edges that are read one by one, and the cells of such a table.
MOST_ITEMS, MOST_CELLS = 2e6, 2e7
# Bytes of memory for each byte of a file: its text, its numbers and their sorted copies.
WORKING_FACTOR = 8
# Bytes read between two looks at the size, and the most that are held before that is known.
STEP, HELD = 1 << 20, 1 << 26
# Real data shrinks 5 to 50 times; beyond both figures a packed file is taken to have no end.
BOMB_RATIO, BOMB_SIZE = 200, 100e6
# Bytes that each row of a block, or node of a graph, costs in the lightest solve.
BYTES_PER_ROW = 500
# By the module that unpacks each. Python may be built without some, so they are imported on use.
PACKINGS = {b"\x1f\x8b": "gzip", b"BZh91AY&SY": "bz2", b"\xfd7zXZ": "lzma"}
OTHER_FILES = {
    b"\xd0\xcf\x11\xe0": "an old or locked Excel workbook. Save it as .xlsx, with no password",
    b"PAR1\x15": "a Parquet file. Load it with pandas, or save it as CSV",
    b"DIMODBQM": "a dimod model. Load it with dimod, and pass it to sdpframe.families.qubo",
    b"\x80\x04\x95": "a pickle, which is not safe to load. Save it as CSV or with numpy.save",
    b"\x80\x05\x95": "a pickle, which is not safe to load. Save it as CSV or with numpy.save",
    b"\x28\xb5\x2f\xfd": "packed with zstd. Unpack it, or use gzip",
    b"\x89HDF": "an HDF5 file. From MATLAB or Octave, save it with -v7",
}


def load(path: PathLike, limit: Callable[[bytes], float] = lambda _: WORD_BYTES) -> bytes:
    """`limit` gives the most bytes for a file that begins so."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"Give the path of a file, not a {type(path).__name__}.")
    try:
        with open(path, "rb") as file:
            if file.seekable():
                return _content(file, limit, str(path))
            parts = iter(lambda: file.read(STEP), b"")  # of a pipe, which can be read only once
            most = int(limit(first := next(parts, b""))) // STEP + 1
            return _content(io.BytesIO(b"".join([first, *islice(parts, most)])), limit, str(path))
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None


def _content(file: IO[bytes], limit: Callable[[bytes], float], name: str) -> bytes:
    stream, packing, size = file, "", file.seek(0, os.SEEK_END)
    with damaged(name, "packed file", "Fetch it again"):
        for _ in range(3):  # a download is sometimes gzipped once more on its way
            stream.seek(0)
            start = stream.read(STEP)
            if not (found := [kind for magic, kind in PACKINGS.items() if start.startswith(magic)]):
                break
            stream.seek(0)
            stream = importlib.import_module(packing := found[0]).open(stream)
        for magic in filter(start.startswith, OTHER_FILES):
            raise InputError(f"{name} is {OTHER_FILES[magic]}.")
        most, parts, total = limit(start), [start], len(start)
        check_size(size, most, name)
        if packing or not size:
            while part := stream.read(STEP):
                check_size(total := total + len(part), most, name)
                check_growth(total, file.tell() if packing else total, name)
                parts = [*parts, part] if total <= HELD else []
            if parts:
                return b"".join(parts)
        stream.seek(0)
        return stream.read()


@contextmanager
def damaged(name: str, kind: str, remedy: str = "Save it again") -> Iterator[None]:
    """Around a parser, which may meet damage with an error of any kind."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        cause = repr(error) if isinstance(error, LookupError) else str(error)
        raise InputError(f"{name} is a damaged {kind} ({cause:.200}). {remedy}.") from None


def check_size(size: float, most: float, name: str) -> None:
    if size > most:
        raise InputError(
            f"{name} holds over {most / 1e6:,.0f} MB, which is the limit for its kind. Leave out "
            "what is not needed; numbers without words may take more."
        )
    require_memory(WORKING_FACTOR * size, f"Reading {name}")


def check_growth(unpacked: int, packed: int, name: str) -> None:
    if unpacked > max(BOMB_SIZE, BOMB_RATIO * packed):
        raise InputError(
            f"{name} unpacks to over {BOMB_SIZE / 1e6:.0f} MB and {BOMB_RATIO} times its size, "
            "which is the limit. If that is meant, unpack it first."
        )


def check_count(count: float, where: str, what: str, most: float = MOST_ITEMS) -> None:
    if count > most:
        raise InputError(
            f"{where} has {count:,.0f} {what}, and the limit for its kind is {most:,.0f}. A list "
            "of two or three columns of numbers, or a .npy file, may have more."
        )


def check_table(content: str, name: str) -> None:
    """Refuse one that is too large to be read cell by cell."""
    check_count(content.count("\n"), name, "lines")
    check_count(max(map(content.count, " ,;\t|")), name, "cells", MOST_CELLS)


def require_room(count: float, where: str, what: str = "rows in its blocks") -> None:
    """Refuse a header whose sizes no solve on this machine could hold."""
    require_memory(BYTES_PER_ROW * count, f"{where}: a problem with {count:,.0f} {what}")
