"""The container of stored results: a NumPy .npz file with a JSON header that names its arrays."""

import json
import math
import os
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.lib import format as npy

from sdpframe.support import Array, InputError, PathLike, replacing, require_memory

FORMAT = "sdpframe"
VERSION = 3
HEADER = "header"
PLAIN_KINDS = "biufcSU"  # numbers and text: nothing that needs pickle


class Refusal(Exception):
    """A file that is whole, but not for us."""


def write(tree: dict[str, Any], path: PathLike, version: int = 1) -> None:
    """Store nested dicts and lists; each array in them becomes a member, which the header names."""
    arrays: dict[str, Array] = {}

    def plain(node: Any, name: str) -> Any:
        if isinstance(node, dict):
            return {key: plain(item, f"{name}.{key}") for key, item in node.items()}
        if isinstance(node, list):
            return [plain(item, f"{name}.{k}") for k, item in enumerate(node)]
        if isinstance(node, np.ndarray):
            if node.dtype.kind not in PLAIN_KINDS:
                raise InputError(f"Cannot store {name[1:]}: give an array of numbers or text.")
            arrays[name[1:]] = node
            return name[1:]
        return str(node) if isinstance(node, float) and not math.isfinite(node) else node

    header = json.dumps({"format": FORMAT, "version": version, **plain(tree, "")})
    arrays = {HEADER: np.frombuffer(header.encode(), np.uint8), **arrays}
    with replacing(path) as file, zipfile.ZipFile(file, "w") as archive:
        for name, array in arrays.items():
            with archive.open(zipfile.ZipInfo(f"{name}.npy"), "w", force_zip64=True) as member:
                npy.write_array(member, array, version=(1, 0), allow_pickle=False)


class Archive:
    """An open file. No array is allocated unless the file really holds its bytes."""

    def __init__(self, members: zipfile.ZipFile, size: int) -> None:
        self._members, self._unread = members, size
        is_ours = f"{HEADER}.npy" in members.namelist()
        self.header: Any = json.loads(self.array(HEADER).tobytes()) if is_ours else None
        if not isinstance(self.header, dict) or self.header.get("format") != FORMAT:
            raise Refusal("is an archive that sdpframe did not write. Check the path")
        if (version := self.header["version"]) not in range(1, VERSION + 1):
            raise Refusal(
                f"has format version {version!r:.20}, and this sdpframe reads up to {VERSION}. "
                "Upgrade sdpframe"
            )

    def array(self, name: str) -> Array:
        info = self._members.getinfo(f"{name}.npy")
        self._unread -= info.file_size
        if info.compress_type != zipfile.ZIP_STORED or self._unread < 0:
            raise ValueError(f"{name!r} is compressed, or claims more bytes than the file has")
        with self._members.open(info) as member:
            npy.read_magic(member)
            shape, _, dtype = npy.read_array_header_1_0(member)
            size = math.prod(shape) * dtype.itemsize
            if dtype.kind not in PLAIN_KINDS or size != info.file_size - member.tell():
                raise ValueError(f"{name!r} does not hold the plain array that it announces")
            member.seek(0)
            return npy.read_array(member, allow_pickle=False)


@contextmanager
def reading(path: PathLike) -> Iterator[Archive]:
    """Open a file. Any sign of damage while it is open becomes an InputError that names it."""
    try:
        if os.path.exists(path) and not os.path.isfile(path):
            raise InputError(f"Cannot read {path}: it is not a regular file. Check the path.")
        file = open(path, "rb")  # noqa: SIM115 - closed below, where OSError means damage
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    with file:
        size = os.fstat(file.fileno()).st_size
        require_memory(size, f"Reading {path}")
        try:
            if file.read(2) != b"PK":
                raise Refusal(
                    "is damaged, or is not a result or checkpoint of sdpframe. Check the path"
                )
            with zipfile.ZipFile(file) as members:
                yield Archive(members, size)
        except Refusal as refusal:
            raise InputError(f"{path} {refusal}.") from None
        except Exception as error:  # bytes that are not what we wrote may raise anything
            if isinstance(error, MemoryError) and not isinstance(error, InputError):
                raise
            raise InputError(
                f"{path} is damaged ({error!s:.200}). Restore a copy, or remove it and solve again."
            ) from None
