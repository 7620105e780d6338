"""A search on disk: the best solution and the open nodes, without their warm starts."""

import math
import os
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sdpframe.search.nodes import Branch, Score, Subject
from sdpframe.storage import archive
from sdpframe.support import Array, InputError, PathLike

VERSION = 2


class Saved(NamedTuple):
    branches: list[Branch]
    point: Array | None
    nodes: int = 0
    seconds: float = 0.0
    dropped: Score | None = None  # nodes up to this score are gone, where it is not the point's
    is_rigorous: bool = True


def _text(score: Score) -> str:
    """An integer may not fit in 64 bits."""
    return float(score).hex() if isinstance(score, float) else hex(score)


def _score(text: str) -> Score:
    return float.fromhex(text) if "p" in text or "inf" in text else int(text, 16)


def write(path: PathLike, subject: Subject, saved: Saved) -> None:
    branches, point, root = saved.branches, saved.point, subject.root.image
    has_signs = root.dtype.kind == "i"
    search = {
        "version": 1 if has_signs and saved.dropped is None else VERSION,
        "program": subject.digest(),
        "nodes": saved.nodes,
        "seconds": saved.seconds,
        "signs": None if point is None else point.astype(np.int8 if has_signs else float),
        "images": np.array([b.image for b in branches], root.dtype).reshape(-1, *root.shape),
        "depths": np.array([b.depth for b in branches], np.int32),
        "bounds": [_text(b.bound) for b in branches],
        "dropped": None if saved.dropped is None else _text(saved.dropped),
        "rigorous": saved.is_rigorous,
    }
    archive.write({"search": search}, path)


def read(path: PathLike, subject: Subject, allows: Callable[[Array], bool]) -> Saved | None:
    """None if there is no such file yet."""
    if not os.path.exists(path):
        return None
    with archive.reading(path) as file:
        search = file.header.get("search")
        if search is None:
            refusal = "is not the checkpoint of a branch and bound. Choose another path"
        elif search["version"] not in range(1, VERSION + 1):
            refusal = (
                f"holds a search in format version {search['version']!r:.20}, and this sdpframe "
                f"reads up to version {VERSION}. Upgrade sdpframe"
            )
        elif search["program"] != subject.digest():
            refusal = "is the checkpoint of another problem. Choose another path, or remove it"
        else:
            return _saved(file, subject, allows)
    raise InputError(f"{path} {refusal}.")


def _saved(file: archive.Archive, subject: Subject, allows: Callable[[Array], bool]) -> Saved:
    search = file.header["search"]
    images, depths = file.array(search["images"]), file.array(search["depths"]).tolist()
    point = None if search["signs"] is None else file.array(search["signs"])
    point = point.astype(np.int64) if point is not None and point.dtype.kind == "i" else point
    if not subject.fit(images, point):
        raise ValueError("its nodes do not fit the problem")
    if point is not None and not allows(point):
        raise ValueError("its solution is not one of the problem")
    nodes, seconds, dropped = int(search["nodes"]), float(search["seconds"]), search.get("dropped")
    if nodes < 0 or not 0 <= seconds < math.inf:
        raise ValueError("its counts are out of range")
    listed = zip(images, search["bounds"], depths, strict=True)
    branches = [Branch(image, _score(bound), int(depth)) for image, bound, depth in listed]
    rest = dropped and _score(dropped), bool(search.get("rigorous", True))
    return Saved(branches, point, nodes, seconds, *rest)
