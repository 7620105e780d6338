"""What holds for every reader: encodings, gzip, limits, damaged files and the public data."""

import bz2
import gzip
import lzma
import random
import subprocess
import sys

import numpy as np
import pytest
import scipy.sparse as sp

from formats import samples
from formats.samples import graph_view, matfile, matrix_view, npy, problem_view, qubo_view
from sdpframe import InputError
from sdpframe.families.inputs import as_quadratic
from sdpframe.formats import read, read_graph, read_matrix, read_qap, read_solution


def problem(path):
    return problem_view(read(path))


def graph(path):
    return graph_view(read_graph(path))


def matrix(path):
    return matrix_view(read_matrix(path))


def qubo(path):
    return qubo_view(as_quadratic(path))


def matrices(path):
    return np.array(read_qap(path)).tolist()


def solution(path):
    path.with_name("problem").write_text(samples.SDPA)
    found = read_solution(read(path.with_name("problem")), path)
    return found.X.packed().tolist(), found.y.tolist(), found.Z.packed().tolist()


TEXTS = {
    "sdpa": (problem, samples.SDPA),
    "dense sdpa": (problem, samples.SDPA_DENSE),
    "cbf": (problem, samples.CBF),
    "solution": (solution, samples.SOLUTION),
    "dimacs": (graph, samples.DIMACS + "n 1 2\n"),
    "gset": (graph, samples.GSET),
    "named edges": (graph, samples.NAMED_EDGES),
    "market graph": (graph, samples.MARKET),
    "market matrix": (matrix, samples.MARKET),
    "graphml": (graph, samples.GRAPHML),
    "metis": (graph, samples.METIS),
    "adjacency": (graph, samples.ADJACENCY),
    "tgf": (graph, samples.TGF),
    "dot": (graph, samples.DOT),
    "gml": (graph, samples.GML),
    "pajek": (graph, samples.PAJEK),
    "json": (graph, samples.JSON),
    "graph6": (graph, samples.GRAPH6),
    "biqmac": (qubo, samples.BIQMAC),
    "or-library": (qubo, "1\n" + samples.BIQMAC),
    "qbsolv": (qubo, samples.QBSOLV),
    "entries": (qubo, samples.ENTRIES),
    "lolib": (matrix, samples.LOLIB),
    "csv": (matrix, samples.CSV_MATRIX),
    "qaplib": (matrices, samples.QAPLIB),
}
BINARIES = {
    "binary dimacs": (graph, samples.BINARY_DIMACS),
    "sedumi": (problem, matfile(samples.SEDUMI)),
    "packed sedumi": (problem, matfile(samples.SEDUMI, do_compression=True)),
    "sdpt3": (problem, matfile(samples.SDPT3)),
    "npy": (graph, npy(1 - np.eye(4))),
    "sparse npz": (graph, npy(sp.csr_array(1 - np.eye(4)), sp.save_npz)),
    "gzip": (problem, gzip.compress(samples.SDPA.encode(), mtime=0)),
}
SAVINGS = {
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "cr": lambda text: text.replace("\n", "\r"),
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "utf-32": lambda text: text.encode("utf-32"),
    "windows-1252": lambda text: text.encode("cp1252"),
    "tabs": lambda text: text.replace(" ", "\t").replace("New\t", "New "),
    "blank lines": lambda text: "\n" + text.replace("\n", " \n\n"),
    "no last newline": str.rstrip,
    "gzip": lambda text: gzip.compress(text.encode()),
    "bzip2": lambda text: bz2.compress(text.encode()),
    "xz": lambda text: lzma.compress(text.encode()),
}
WORDS = b'0 1 -1 2 7 99999999999 1e308 -1e308 9223372036854775807 1.5 nan x - , ; " # % * {'.split()
WORDS += [b"\n", b"\t", b" ", b"", b"\0", b"\xff", b"\xc2\xb2", b"\x0c", b"9" * 5000]


def damaged(data, rng):
    """`data` with a few words, lines or bytes replaced, repeated or lost."""
    for _ in range(rng.randint(1, 3)):
        mark = rng.choice([b" ", b"\n", b","])
        parts, at = data.split(mark), rng.randrange(len(data) + 1)
        k = rng.randrange(len(parts))
        byte = bytes([rng.choice([0, 1, 2, 5, 14, 127, 255, rng.randrange(256)])])
        data = rng.choice(
            [
                mark.join([*parts[:k], rng.choice(WORDS), *parts[k + 1 :]]),
                mark.join([*parts[:k], *parts[k + 1 :]]),
                mark.join([*parts[:k], rng.choice(parts), *parts[k:]]),
                data[:at] + rng.choice(WORDS) + data[at + rng.randrange(2) :],
                data[:at] + byte + data[at + 1 :],
                data[:at] + byte + data[at + 1 :],
                data[:at],
            ]
        )
    return data


@pytest.mark.parametrize("saving", SAVINGS)
@pytest.mark.parametrize("sample", TEXTS)
def test_any_way_of_saving_gives_the_same(saved, sample, saving):
    reader, text = TEXTS[sample]
    assert reader(saved(SAVINGS[saving](text), "OTHER.TXT")) == reader(saved(text))


@pytest.mark.parametrize("sample", BINARIES)
def test_binary_files_may_be_gzipped(saved, sample):
    reader, data = BINARIES[sample]
    assert reader(saved(gzip.compress(data))) == reader(saved(data))


@pytest.mark.filterwarnings("error", "ignore::sdpframe.InputWarning")
@pytest.mark.parametrize("sample", TEXTS | BINARIES)
def test_a_damaged_file_is_read_or_refused(saved, sample, rounds=250):
    view, content = (TEXTS | BINARIES)[sample]
    reader = {problem: read, graph: read_graph, matrix: read_matrix, qubo: as_quadratic}.get(
        view, view
    )
    rng, refused = random.Random(sample), 0
    for _ in range(rounds):
        try:
            reader(saved(damaged(content.encode() if sample in TEXTS else content, rng)))
        except InputError:
            refused += 1
    assert refused > rounds / 8


def test_an_endless_gzip_file_is_refused_with_its_size(saved):
    with pytest.raises(InputError, match="unpacks to over 100 MB"):
        read(saved(gzip.compress(b"0 " * 10**6) * 2000))


@pytest.mark.parametrize(
    ("reader", "content", "message"),
    [
        (read, samples.DIMACS, "sdpframe theta"),
        (read, samples.GSET, "sdpframe maxcut"),
        (read, "id,from,to\n1,a,b\n2,b,c\n3,c,d\n4,d,e\n5,e,a\n", "sdpframe maxcut"),
        (read, samples.LOLIB, "sdpframe lop"),
        (read, samples.CSV_MATRIX, "sdpframe lop"),
        (read, samples.QAPLIB, "sdpframe qap"),
        (read_graph, samples.SDPA, "sdpframe solve"),
        (read_matrix, samples.CBF, "sdpframe solve"),
        (read_matrix, b"PK\x03\x04", "damaged NumPy or zip"),
        (read, " \n", "empty"),
        (read, samples.SDPA.encode("utf-16-le"), "byte-order mark.*UTF-8"),
        (read, b"\x01\x02\0\x03\x04\x05", "binary"),
    ],
)
def test_the_wrong_kind_of_file(saved, reader, content, message):
    with pytest.raises(InputError, match=message):
        reader(saved(content))


def test_a_missing_file_or_a_folder(tmp_path):
    for path in (tmp_path / "absent", tmp_path):
        with pytest.raises(InputError, match="Cannot read"):
            read(path)


def test_reading_sdpa_imports_nothing_heavy(saved):
    code = f"import sdpframe, sys; sdpframe.read({str(saved(samples.SDPA))!r}); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout
    assert "scipy.sparse" in loaded.split()
    assert not {"numba", "scipy.io", "networkx", "pandas"} & set(loaded.split())


def test_every_public_file_is_read_or_declares_integers(data):
    readers = {"dimacs": read_graph, "maxcut": read_graph, "lolib": read_matrix, "qaplib": read_qap}
    paths = sorted(data.glob("*/*"))
    assert paths
    for path in paths:
        if path.name.startswith("scipsdp") and b"INT" in path.read_bytes():
            assert len(read(path).integers)
        else:
            assert readers.get(path.parent.name, read)(path)


@pytest.mark.parametrize(
    "names",
    [("dimacs/keller4.clq", "dimacs/keller4.clq.b"), ("maxcut/G14.txt", "maxcut/G14_utf16.txt")],
)
def test_published_twins_agree(data, names):
    assert graph(data / names[0]) == graph(data / names[1])
