"""An input beyond a limit is refused before it is held."""

import gzip
import io
import tracemalloc
import zipfile

import pytest

from sdpframe import InputError, families
from sdpframe.formats import read, read_graph, read_matrix, source


def sparse_file(path, start, size):
    with path.open("wb") as file:
        file.write(start * (source.STEP // len(start) + 1))
        file.truncate(int(size) + 1)


def zipped(name):
    def write(path):
        with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
            archive.writestr(name, "")
            archive.infolist()[0].file_size = 2 * 10**9
        path.write_bytes(content.getvalue())

    return write


def points(path):
    return families.kmeans(path, 2)


CASES = {
    "a packed list of names": (read_graph, gzip.compress(b"a b\n" * 250_000) * 190),
    "a packed list of numbers": (read_graph, gzip.compress(b"1 2\n" * 250_000) * 190),
    "a packed problem": (read, gzip.compress(b"0 " * 10**6) * 2000),
    "sparse6": (read_graph, b">>sparse6<<:~~??Jh~?\n"),
    "a product in DOT": (
        read_graph,
        b"graph{{%s}--{%s}}" % ((b" ".join(b"%d" % k for k in range(2000)),) * 2),
    ),
    "lines of names": (read_graph, b"u,v\n" + b"a,b\n" * 2_000_001),
    "one line": (read_graph, b"1 " * 10_000_001),
    "names": (read_graph, lambda path: sparse_file(path, b"a b\n", source.WORD_BYTES)),
    "numbers": (read_matrix, lambda path: sparse_file(path, b"1 2\n", source.NUMBER_BYTES)),
    "points": (points, lambda path: sparse_file(path, b"1 2\n", source.WORD_BYTES)),
    "a problem": (read, lambda path: sparse_file(path, b"1 2\n", source.PROBLEM_BYTES)),
    "a workbook": (read_graph, zipped("xl/workbook.xml")),
    "arrays": (read_matrix, zipped("a.npy")),
}


@pytest.mark.parametrize("case", CASES)
def test_a_refusal_names_the_limit_and_holds_little(tmp_path, case):
    (reader, content), path = CASES[case], tmp_path / "file"
    content(path) if callable(content) else path.write_bytes(content)
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match="limit"):
            reader(path)
        assert tracemalloc.get_traced_memory()[1] < 2e8
    finally:
        tracemalloc.stop()


def test_a_packed_file_that_is_too_long_to_hold_at_first_is_read_whole(tmp_path, monkeypatch):
    monkeypatch.setattr(source, "STEP", 64)
    monkeypatch.setattr(source, "HELD", 200)
    (tmp_path / "file").write_bytes(gzip.compress(content := b"1 2\n" * 500))
    assert source.load(tmp_path / "file") == content
