"""Time each reader on a million entries, beside numpy.loadtxt on the same lines."""

import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from sdpframe import formats

COUNT, ORDER, REPEATS = 10**6, 2000, 3

Case = tuple[str, Callable[[Path], Any], str, list[str], dict[str, Any]]


def seconds(function: Callable[..., Any], *arguments: Any, **options: Any) -> float:
    times = []
    for _ in range(REPEATS):
        start = time.process_time()
        function(*arguments, **options)
        times.append(time.process_time() - start)
    return min(times)


def cases() -> Iterator[Case]:
    """A name, the reader, the file's header, its lines, and what loadtxt needs to read them."""
    rng = np.random.default_rng(1)
    i, j = np.triu_indices(ORDER, 1)
    chosen = rng.permutation(len(i))[:COUNT]
    edges = list(zip((i[chosen] + 1).tolist(), (j[chosen] + 1).tolist(), strict=True))
    reals = rng.standard_normal(COUNT).tolist()
    weighted = [(u, v, w) for (u, v), w in zip(edges, reals, strict=True)]

    lines = [f"{k + 1} 1 {u} {v} 1.0\n" for k, (u, v) in enumerate(edges)]
    yield "SDPA, theta", formats.read, f"{COUNT}\n1\n{ORDER}\n{'0.0 ' * COUNT}\n", lines, {}
    lines = [f"{k % 1001} 1 {u} {v} {w!r}\n" for k, (u, v, w) in enumerate(weighted)]
    yield "SDPA, unsorted", formats.read, f"1000\n1\n{ORDER}\n{'1.5 ' * 1000}\n", lines, {}
    lines = [f"{k % 1001} 1 {u} {v} 1\n" for k, (u, v) in enumerate(edges)]
    yield "SDPA, short", formats.read, f"1000\n1\n{ORDER}\n{'1.5 ' * 1000}\n", lines, {}
    lines = [f"{k % 1000} 0 {v - 1} {u - 1} {w!r}\n" for k, (u, v, w) in enumerate(weighted)]
    header = f"VER\n3\nOBJSENSE\nMIN\nPSDVAR\n1\n{ORDER}\nCON\n1000 1\nL= 1000\nFCOORD\n{COUNT}\n"
    yield "CBF", formats.read, header, lines, {}
    lines = [f"e {u} {v}\n" for u, v in edges]
    yield "DIMACS", formats.read_graph, f"c\np edge {ORDER} {COUNT}\n", lines, {"usecols": (1, 2)}
    lines = [f"{u} {v} 1\n" for u, v in edges]
    yield "Gset", formats.read_graph, f"{ORDER} {COUNT}\n", lines, {}
    lines = [f"{u},{v}\n" for u, v in edges]
    yield "CSV edges", formats.read_graph, "source,target\n", lines, {"delimiter": ","}
    lines = [f"{v} {u} {w!r}\n" for u, v, w in weighted]
    header = f"%%MatrixMarket matrix coordinate real symmetric\n{ORDER} {ORDER} {COUNT}\n"
    yield "Matrix Market", formats.read_graph, header, lines, {}
    table = rng.integers(0, 1000, (1000, 1000)).astype(str).tolist()
    yield "LOLIB", formats.read_matrix, "1000\n", [" ".join(row) + "\n" for row in table], {}
    lines = [",".join(row) + "\n" for row in table]
    yield "CSV matrix", formats.read_matrix, "", lines, {"delimiter": ","}


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        whole, bare = Path(folder, "whole"), Path(folder, "bare")
        for name, reader, header, lines, options in cases():
            whole.write_text(header + "".join(lines))
            bare.write_text("".join(lines))
            ours, theirs = seconds(reader, whole), seconds(np.loadtxt, bare, **options)
            print(f"{name:15} {ours:6.3f} s   loadtxt {theirs:6.3f} s   {ours / theirs:4.2f}×")


if __name__ == "__main__":
    main()
