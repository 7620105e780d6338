"""Random tables, saved as people save them, are read as they were meant or refused for a doubt."""

import csv
import io
import random
import re

import numpy as np
import openpyxl
import pandas as pd
import pytest

from formats.samples import graph_view
from sdpframe import InputError, families
from sdpframe.families.inputs import as_graph, as_matrix, as_quadratic
from sdpframe.families.linear_inputs import as_ranges

pytestmark = pytest.mark.filterwarnings("ignore::sdpframe.InputWarning")
ROUNDS = 400
NAMES = ["Ann", "Bob", "Cy", "Zoë", "New York", "Di", "Ed", "Flo", "Gus", "Hal", "Ida", "Jo"]


def pandas(frame, path, random, header):
    sep, decimal = random.choice([(",", "."), (",", "."), ("\t", "."), (";", ",")])
    decimal = decimal if frame.shape[1] > 1 else "."  # one column with commas is two
    index = header and random.random() < 0.4
    frame.to_csv(path, sep=sep, decimal=decimal, index=index, header=header)


def numpy(frame, path, random, header):
    sep = random.choice([",", " ", "\t"])
    if any(dtype.kind not in "if" for dtype in frame.dtypes) or " " in "".join(map(str, frame)):
        return pandas(frame, path, random, header)
    titles = sep.join(map(str, frame.columns)) if header else ""
    is_named = not isinstance(frame.columns[0], int)
    np.savetxt(path, frame, random.choice(["%.18e", "%.10g"]), sep, header=titles * is_named)


def r(frame, path, random, header):
    sep, corner = random.choice([(",", ['""']), (" ", []), ("\t", [])])
    titles = [f"V{k + 1}" if isinstance(k, int) else k for k in frame.columns]
    has_names = header and random.random() < 0.6

    def cell(x):
        return f'"{x}"' if isinstance(x, str) else f"{x:.15g}"

    lines = [[*corner * has_names, *map(cell, titles)]] * header
    for k, row in enumerate(frame.itertuples(index=False), 1):
        lines.append([f'"{k}"'] * has_names + list(map(cell, row)))
    path.write_text("".join(sep.join(line) + "\n" for line in lines))


def _decorated(frame, random, header):
    rows = [list(frame.columns)] * header + [list(row) for row in frame.itertuples(index=False)]
    blank = [""] * len(rows[0])
    rows = [["Survey of 2024", *blank[1:]], blank] * (random.random() < 0.4) + rows
    rows += [blank, ["Source: our own work", *blank[1:]]] * (random.random() < 0.3)
    return [["", *row] for row in rows] if random.random() < 0.2 else rows


def spreadsheet(frame, path, random, header):
    sep, text = random.choice(",;" if frame.shape[1] > 1 else ","), io.StringIO()

    def cell(x):
        return x if isinstance(x, str) else f"{x:.10g}".replace(".", "," if sep == ";" else ".")

    csv.writer(text, delimiter=sep).writerows(
        map(cell, x) for x in _decorated(frame, random, header)
    )
    path.write_bytes(text.getvalue().encode(random.choice(["utf-8-sig", "cp1252", "utf-16"])))


def workbook(frame, path, random, header):
    book = openpyxl.Workbook()
    for row in _decorated(frame, random, header):
        book.active.append([None if x == "" else x for x in row])
    book.save(path)


def values(random, count):
    digits = random.choice([0, 1, 2])
    return [round(random.uniform(-20, 60), digits or None) or 1 for _ in range(count)]


def shuffled(frame, random):
    return frame[random.sample(list(frame.columns), len(frame.columns))]


def points(random):
    n, d, style = random.randint(3, 9), random.randint(1, 4), random.randrange(5)
    frame = pd.DataFrame({k: values(random, n) for k in range(d)})
    meant = frame.to_numpy(float).tolist()
    if style == 1:
        frame.columns = [str(2020 + k) for k in range(d)]
        frame.insert(0, random.choice(["name", "Country", "firm"]), random.sample(NAMES, n))
    elif style > 1:
        frame.columns = random.choice([list("xyzw"), ["age", "income", "Height (cm)", "score"]])[:d]
        key = random.choice(["id", "CustomerID", "Nr", "Sample", "#", "index", "patient_id", "No."])
        ids = random.choice([range(1, n + 1), random.sample(range(1000, 9999), n)])
        if random.random() < 0.7:
            frame.insert(0, key, ids)
        if random.random() < 0.5:
            frame[random.choice(["label", "class", "cluster"])] = random.choices([0, 1, 2], k=n)
        if random.random() < 0.3:
            frame["species"] = random.choices(["red", "blue"], k=n)
    return frame, style > 1, lambda given: families.kmeans(given, 2).points.tolist(), meant


def edges(random):
    n, style = random.randint(3, 8), random.randrange(4)
    nodes = random.choice([NAMES[:n], range(n), range(1, n + 1), range(101, 101 + n)])
    every = [(u, v) for k, u in enumerate(nodes) for v in nodes[k + 1 :]]
    pairs = random.sample(every, random.randint(2, len(every)))
    pairs = sorted(pairs) if random.random() < 0.5 else pairs
    frame, weights = pd.DataFrame(pairs), [1] * len(pairs)
    if random.random() < 0.7:
        frame[2] = weights = values(random, len(pairs))
    if style:
        ends = random.choice(["source target", "from to", "u v", "Node1 Node2", "user_a user_b"])
        weight = random.choice(["weight", "cost", "amount", "dist", "Distance (km)", "w"])
        frame.columns = [*ends.split(), weight][: frame.shape[1]]
        if random.random() < 0.4:
            frame[random.choice(["id", "edge_id", "year"])] = range(2001, 2001 + len(pairs))
        if random.random() < 0.3:
            frame["note"] = random.choices(["old", "new road"], k=len(pairs))
        frame = shuffled(frame, random) if style == 3 else frame
    used = {node for pair in pairs for node in pair}
    meant = used, dict(zip(map(frozenset, pairs), weights, strict=True))
    return frame, bool(style), lambda given: graph_view(as_graph(given)), meant


def constraints(random):
    n, m, style = random.randint(2, 5), random.randint(1, 4), random.randrange(4)
    labels = random.choice([list("abcde"), ["x1", "x2", "x3", "x4", "x5"], range(5), range(1, 6)])[
        :n
    ]
    frame = pd.DataFrame([values(random, n + 1) for _ in range(m)])
    A, sides, senses = frame.to_numpy(float)[:, :-1], frame[n].to_numpy(float), np.full(m, -1)
    if style:
        side = random.choice(["rhs", "limit", "RHS", "min", "max"])
        frame.columns = [*map(str, labels), side]
        if side == "min":
            senses = -senses
        elif side != "max" and random.random() < 0.6:
            senses = np.array(random.choices([-1, 0, 1], k=m))
            words = random.choice([["<=", "=", ">="], "LEG", ["le", "eq", "ge"]])
            frame.insert(n + random.randrange(2), "sense", [words[k + 1] for k in senses])
        frame = shuffled(frame, random) if style == 3 else frame
        if random.random() < 0.6:
            frame.insert(0, "name", random.sample(["cover", "total", "r1", "sum", "budget"], m))
    lower, upper = np.where(senses < 0, -np.inf, sides), np.where(senses > 0, np.inf, sides)

    def read(given):
        rows, *ends = as_ranges(None, given, labels)
        return np.column_stack([rows.toarray(), *ends]).tolist()

    return frame, bool(style), read, np.column_stack([A, lower, upper]).tolist()


def matrices(random):
    n, style, is_qubo = random.randint(2, 7), random.randrange(4), random.random() < 0.5
    frame = pd.DataFrame([values(random, n) for _ in range(n)])
    if is_triangle := style > 1 and random.random() < 0.3:
        frame = pd.DataFrame(np.triu(frame))
    meant = frame.to_numpy(float).tolist()
    if is_triangle:
        frame = frame.astype(object).mask(np.tri(n, k=-1, dtype=bool), "")
    if style:
        years, items = ([f"{stem}{k}" for k in range(n)] for stem in ("202", "x"))
        frame.columns = labels = random.choice([NAMES[:n], years, items])
        if style > 1:
            frame = shuffled(frame, random) if style == 3 else frame
            frame.insert(0, random.choice(["team", "name"]), labels)

    def read(given):
        return (
            as_quadratic(given).Q.toarray() if is_qubo else as_matrix(given, "w").values
        ).tolist()

    return frame, style > 1, read, meant


WRITERS = pandas, numpy, r, spreadsheet, workbook
WAYS = [(kind, writer) for kind in (points, edges, constraints, matrices) for writer in WRITERS]


@pytest.mark.parametrize(
    ("kind", "writer"), [*WAYS, (points, None), (edges, None), (matrices, None)]
)
def test_a_table_is_read_as_meant_or_refused_for_a_doubt(tmp_path, kind, writer):
    """Without a writer, the frame itself is given."""
    path, refused, faults = tmp_path / "table", 0, []
    for seed in range(rounds := ROUNDS // (4 if writer is workbook else 1)):
        frame, is_usual, read, meant = kind(chance := random.Random(seed))
        header = not isinstance(frame.columns[0], int) or chance.random() < 0.5
        if writer:
            writer(frame, path, chance, header)
        try:
            fault = "misread" if read(path if writer else frame) != meant else None
        except InputError as error:
            is_doubt = re.search("may be|two ways|counts the rows", str(error))
            refused, fault = refused + 1, str(error) if is_usual or not is_doubt else None
        if fault:
            faults.append((seed, fault, path.read_bytes()[:200] if writer else frame))
    assert not faults and refused < rounds / 3
