"""A search on disk: the best solution and the open nodes, without their warm starts."""

import math
import os
from typing import NamedTuple

import numpy as np

from sdpframe.search.program import Program
from sdpframe.search.visit import Branch
from sdpframe.storage import archive
from sdpframe.support import Array, InputError, PathLike

VERSION = 1


class Saved(NamedTuple):
    branches: list[Branch]
    signs: Array | None
    nodes: int = 0
    seconds: float = 0.0


def write(path: PathLike, program: Program, saved: Saved) -> None:
    branches = saved.branches
    search = {
        "version": VERSION,
        "program": program.digest(),
        "nodes": saved.nodes,
        "seconds": saved.seconds,
        "signs": None if saved.signs is None else saved.signs.astype(np.int8),
        "images": np.array([b.image for b in branches], np.int32).reshape(-1, program.n),
        "depths": np.array([b.depth for b in branches], np.int32),
        "bounds": [hex(b.bound) for b in branches],  # they may not fit in 64 bits
    }
    archive.write({"search": search}, path)


def read(path: PathLike, program: Program) -> Saved | None:
    """None if there is no such file yet."""
    if not os.path.exists(path):
        return None
    with archive.reading(path) as file:
        search = file.header.get("search")
        if search is None:
            refusal = "is not the checkpoint of a branch and bound. Choose another path"
        elif search["version"] != VERSION:
            refusal = (
                f"holds a search in format version {search['version']!r:.20}, and this sdpframe "
                f"reads version {VERSION}. Upgrade sdpframe"
            )
        elif search["program"] != program.digest():
            refusal = "is the checkpoint of another problem. Choose another path, or remove it"
        else:
            return _saved(file, program)
    raise InputError(f"{path} {refusal}.")


def _saved(file: archive.Archive, program: Program) -> Saved:
    search = file.header["search"]
    images, depths = file.array(search["images"]), file.array(search["depths"]).tolist()
    if images.dtype != np.int32 or images.shape[1:] != (program.n,) or not _are_images(images):
        raise ValueError("its nodes do not fit the problem")
    signs = None if search["signs"] is None else file.array(search["signs"]).astype(np.int64)
    are_signs = signs is not None and signs.shape == (program.n,) and (np.abs(signs) == 1).all()
    if signs is not None and not (are_signs and signs[0] == 1 and program.allows(signs)):
        raise ValueError("its solution is not one of the problem")
    nodes, seconds = int(search["nodes"]), float(search["seconds"])
    if nodes < 0 or not 0 <= seconds < math.inf:
        raise ValueError("its counts are out of range")
    listed = zip(images, search["bounds"], depths, strict=True)
    branches = [Branch(image, int(bound, 16), int(depth)) for image, bound, depth in listed]
    return Saved(branches, signs, nodes, seconds)


def _are_images(images: Array) -> bool:
    """Each variable is a literal of those seen before it, or else the next new one itself."""
    seen = np.maximum.accumulate(images >> 1, axis=1)[:, :-1]
    is_known = (images[:, 1:] >= 0) & (images[:, 1:] <= 2 * seen + 2)
    return bool(is_known.all() and not images[:, 0].any())
