"""The table of the families' commands, and of the flags that only they take."""

import argparse
from typing import Any, NamedTuple


class Family(NamedTuple):
    """A command named after a builder in `sdpframe.families`."""

    metavar: str
    input: str
    purpose: str
    example: str
    options: tuple[str, ...] = ()
    readings: str = ""  # what --read-as takes, where the input may be a table
    needs: tuple[str, ...] = ()  # options of which one must be given


def _of_graphs(purpose: str, example: str, *options: str, needs: tuple[str, ...] = ()) -> Family:
    text = "an edge list, a matrix, DIMACS, Gset, METIS, GraphML, GML, DOT, graph6, .npy and others"
    readings = "edges, matrix, metis, adjacency, tgf or graph6"
    return Family("GRAPH", text, purpose, example, options, readings, needs)


FAMILIES = {
    "theta": _of_graphs(
        "the Lovász theta number, and a large stable set or clique",
        "keller4.clq --complement",
        "complement",
        "nonnegative",
    ),
    "maxcut": _of_graphs("a heavy cut, and a bound on all cuts", "G1.txt --tighten"),
    "lop": Family(
        "MATRIX",
        "LOLIB, a square table, or a table of winners and losers",
        "a good linear ordering, and a bound",
        "N-be75eec --report r.html",
        ("quadratic",),
        "matrix or edges",
    ),
    "qap": Family(
        "FILE", "QAPLIB", "a cheap quadratic assignment, and a bound", "nug12.dat --time-limit 60"
    ),
    "qubo": Family(
        "MATRIX",
        "the matrix Q, its entries as in Biq Mac, OR-Library, MQLib or qbsolv, or LP or MPS",
        "a binary x with a low x'Qx, and a bound",
        "Q.csv --spins --maximize",
        ("spins", "maximize", "minimize", "equalities", "inequalities"),
        "matrix, biqmac (an entry off the diagonal counts twice) or entries (it counts once)",
    ),
    "colouring": _of_graphs(
        "a colouring with few colours, and a bound on their number", "queen5_5.col", "nonnegative"
    ),
    "bisection": _of_graphs("a light cut into two halves, and a bound", "G22.txt"),
    "partition": _of_graphs(
        "a light cut into parts of given sizes, and a bound",
        "G14.txt --sizes 400,200,200",
        "k",
        "sizes",
        needs=("k", "sizes"),
    ),
    "maxkcut": _of_graphs(
        "a heavy cut into k parts, and a bound", "G11.txt -k 3", "k", needs=("k",)
    ),
    "kmeans": Family(
        "POINTS",
        "a table with a row for each point, as CSV, .xlsx or .npy",
        "a tight clustering of points, and a bound on its sum of squares",
        "iris.csv -k 3 --columns petal_length,petal_width",
        ("k", "columns", "header", "instance"),
        needs=("k",),
    ),
}


def _counts(text: str) -> list[int]:
    try:
        return [int(word) for word in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError("give whole numbers with commas between them") from None


_ROWS = "a table with a row for each: the coefficients, then the right-hand side"
# The flags that only some families take, with argparse's keywords. One with no metavar is a switch.
OPTIONS: dict[str, dict[str, Any]] = {
    "complement": {"help": "take the graph's complement, and so bound its cliques"},
    "nonnegative": {"help": "add X >= 0, which gives a tighter bound"},
    "spins": {"help": "variables are -1 or 1, not 0 or 1"},
    "maximize": {"help": "maximise x'Qx (the default for OR-Library's files)"},
    "minimize": {"help": "minimise x'Qx (the default for all others)"},
    "equalities": {"metavar": "FILE", "help": f"constraints Ax = b, as {_ROWS}"},
    "inequalities": {"metavar": "FILE", "help": f"constraints Gx <= h, as {_ROWS}"},
    "quadratic": {
        "metavar": "FILE",
        "help": "rows a, b, c, d, gain: if a precedes b, and c precedes d",
    },
    "k": {"metavar": "K", "type": int, "help": "the number of parts or clusters"},
    "sizes": {"metavar": "N,N,...", "type": _counts, "help": "the number of nodes in each part"},
    "columns": {
        "metavar": "A,B,...",
        "type": lambda text: [name.strip() for name in text.split(",")],
        "help": "the coordinates, by name or by number from 1 (default: all that hold numbers)",
    },
}
# The commands that take --exact, and the flags that go with it.
EXACT_FAMILIES = ("theta", "maxcut", "lop", "qubo", "bisection", "partition", "maxkcut", "qap")
SEARCH_OPTIONS: dict[str, dict[str, Any]] = {
    "workers": {"metavar": "N", "type": int, "help": "on this machine (default: one a core)"},
    "scheduler": {"metavar": "ADDRESS", "help": "use this Dask scheduler's workers instead"},
    "node_limit": {"metavar": "N", "type": int, "help": "stop after so many nodes"},
    "branching": {"metavar": "NAME", "help": "the rule that splits a node"},
    "order": {"metavar": "NAME", "help": "the order in which open nodes are taken"},
    "bounders": {
        "metavar": "A,B,...",
        "type": lambda text: text.split(","),
        "help": "the parts that bound a node, in turn",
    },
}
