"""Whatever pandas, NetworkX and NumPy write is read as the object that they were given.

Where the bytes allow another reading, a warning or a refusal may name the flag that settles it.
"""

import json
import re

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.io
import scipy.sparse as sp

from formats.samples import graph_view, npy, qubo_view
from sdpframe import InputError
from sdpframe.families.inputs import as_graph, as_matrix, as_quadratic

SEEDS = range(12)
WORDS = [
    "#python",
    "#numpy",
    "%tag",
    "Zoë",
    "東京",
    "NA",
    "source",
    "to",
    "weight",
    "c",
    "p",
    "e",
    "u",
    "v",
]
LABELS = [
    list(range(14)),
    list(range(1, 15)),
    [1990 + 7 * k for k in range(14)],
    [f"n{k}" for k in range(14)],
    [f'Smith, {letter}. Jr; "{letter}"' for letter in "ABCDEFGHIJKLMN"],
    WORDS,
]
ENDS = [("source", "target"), ("From", "To"), ("node1", "node2"), ("src_id", "dst_id"), ("u", "v")]
DIALECTS = [{}, {"sep": "\t"}, {"sep": ";", "decimal": ","}, {"quoting": 2}, {"sep": "|"}]


def drawn(seed, labels=None):
    """A graph in which every node has an edge."""
    rng = np.random.default_rng(seed)
    n, pool = int(rng.integers(3, 12)), labels or LABELS[seed % len(LABELS)]
    graph = nx.compose(
        nx.gnp_random_graph(n, 0.4, seed), nx.path_graph(rng.permutation(n).tolist())
    )
    for *_, data in graph.edges(data=True):
        data["weight"] = float(rng.choice([-2, -0.25, 1, 1.5, 3, 7]))
    return rng, nx.relabel_nodes(graph, dict(enumerate(pool)))


def view_of(graph, *, weighted=True):
    edges = graph.edges(data="weight")
    return set(graph), {frozenset((u, v)): weight if weighted else 1 for u, v, weight in edges}


def pick(rng, choices):
    return choices[rng.integers(len(choices))]


@pytest.mark.parametrize("seed", SEEDS)
def test_named_columns_in_any_order_among_others(saved, notices, seed, rounds=6):
    rng, graph = drawn(seed)
    for _ in range(rounds):
        frame, weighted = nx.to_pandas_edgelist(graph, *pick(rng, ENDS)), rng.random() < 0.6
        extras = {"edge_id": range(len(frame)), "year": 2020, "key": 0, "date": "2024-01-31"}
        extras |= {"note": "a, b"}
        frame = frame.assign(**{name: x for name, x in extras.items() if rng.random() < 0.4})
        frame = frame.drop(columns=[] if weighted else "weight")
        frame = frame.iloc[:, rng.permutation(frame.shape[1])]
        content = frame.to_csv(index=rng.random() < 0.5, **pick(rng, DIALECTS))
        for given in (frame, saved(content)):
            assert graph_view(as_graph(given)) == view_of(graph, weighted=weighted), content
    assert not notices.text


@pytest.mark.parametrize("seed", SEEDS)
def test_unnamed_columns_are_right_or_name_a_flag(saved, notices, seed):
    rng, graph = drawn(seed)
    for weighted, header, index in np.ndindex(2, 2, 2):
        frame = pd.DataFrame(list(graph.edges(data="weight"))).iloc[:, : 2 + weighted]
        content = frame.to_csv(index=bool(index), header=bool(header), **pick(rng, DIALECTS))
        expected = view_of(graph, weighted=weighted)
        assert frame.shape[0] == frame.shape[1] or graph_view(as_graph(frame)) == expected
        notices.clear()
        try:
            doubt = graph_view(as_graph(saved(content))) != expected and (notices.text or "silence")
        except InputError as refusal:
            doubt = str(refusal)
        assert not doubt or re.search("--(header|no-header|source|no-comments|read-as)", doubt), (
            content
        )
        first = 0 if header else 1 + index  # names, or numbers from 1
        columns = {"source": first, "target": first + 1, "weight": bool(weighted) and first + 2}
        told = as_graph(saved(content), header=bool(header), comments=False, **columns)
        assert graph_view(told) == expected, content


def write_json(graph, path):
    edges = [{"source": u, "target": v, **data} for u, v, data in graph.edges(data=True)]
    path.write_text(json.dumps({"nodes": [{"id": node} for node in graph], "edges": edges}))


WEIGHT_WRITERS = [nx.write_graphml, nx.write_gml, nx.write_gexf, write_json]
WORD_WRITERS = [nx.write_edgelist, nx.write_weighted_edgelist, nx.write_pajek]


@pytest.mark.parametrize("seed", SEEDS)
def test_networkx_writers(tmp_path, notices, seed):
    path, graph = tmp_path / "graph", drawn(seed)[1]
    plain = drawn(seed, LABELS[seed % 4])[1]
    for writer in WEIGHT_WRITERS + WORD_WRITERS:
        given = graph if writer in WEIGHT_WRITERS else plain
        writer(given, path)
        assert graph_view(as_graph(path)) == view_of(given), writer
    nx.write_adjlist(plain, path)
    assert graph_view(as_graph(path)) == view_of(plain, weighted=False)
    numbered = nx.convert_node_labels_to_integers(graph)
    for writer in (nx.write_graph6, nx.write_sparse6):
        writer(numbered, path, header=bool(seed % 2))
        assert graph_view(as_graph(path)) == view_of(numbered, weighted=False), writer


def matrix_files(values, path):
    """The ways to save an unlabelled matrix, with the number of its first row."""
    for content in (
        npy(values),
        npy(values, np.savez_compressed),
        npy(sp.csc_array(values), sp.save_npz),
    ):
        path.write_bytes(content)
        yield 0
    for options in ({}, {"delimiter": ",", "fmt": "%g", "header": "a note"}):
        np.savetxt(path, values, **options)
        yield 1
    scipy.io.mmwrite(path, sp.coo_array(values))
    yield 1
    pd.DataFrame(values).to_csv(path)
    yield 0


@pytest.mark.parametrize("seed", SEEDS)
def test_matrices_as_graphs_orderings_and_qubos(tmp_path, saved, seed):
    rng, graph = drawn(seed)
    labels, W, path = list(graph), nx.to_numpy_array(graph), tmp_path / "m.mtx"
    for first in matrix_files(W, path):
        numbered = nx.relabel_nodes(graph, {label: k + first for k, label in enumerate(labels)})
        assert graph_view(as_graph(path)) == view_of(numbered)
    M = rng.integers(-9, 9, W.shape) / 4
    for _ in matrix_files(M, path):
        assert np.array_equal(as_matrix(path, "M").values, M)
        assert np.array_equal(as_quadratic(path).Q.toarray(), M)
    for dialect in DIALECTS:
        order = rng.permutation(len(labels))
        frames = (pd.DataFrame(values, labels, labels).iloc[:, order] for values in (W, M))
        adjacency, table = (frame.to_csv(**dialect) for frame in frames)
        assert graph_view(as_graph(saved(adjacency))) == view_of(graph), adjacency
        found = as_quadratic(saved(table))
        assert found.labels == labels and np.array_equal(found.Q.toarray(), M), table


@pytest.mark.parametrize("seed", SEEDS)
def test_lists_of_entries(saved, seed):
    rng, graph = drawn(seed)
    entries = [*graph.edges(data="weight"), *((node, node, 2.5) for node in graph)]
    expected = {frozenset((u, v)): q for u, v, q in entries}
    frame = pd.DataFrame(entries, columns=pick(rng, [("i", "j", "q"), ("row", "col", "value")]))
    frame = frame.assign(id=range(len(frame))).iloc[:, rng.permutation(4)]
    content = frame.to_csv(index=bool(seed % 2), **pick(rng, DIALECTS))
    for given in (entries, {(u, v): q for u, v, q in entries}, frame, saved(content)):
        assert qubo_view(as_quadratic(given)) == expected, content
