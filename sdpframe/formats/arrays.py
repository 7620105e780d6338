"""Files that hold one array: NumPy's, SciPy's sparse .npz and MATLAB's. Nothing is unpickled."""

import io
import zipfile
from typing import Any

import numpy as np
import scipy.sparse as sp

from sdpframe.formats import matfile
from sdpframe.formats.source import NUMBER_BYTES, check_size, require_room
from sdpframe.support import InputError

NPY, ZIP = b"\x93NUMPY", b"PK\x03\x04"


def only(data: bytes, name: str) -> Any:
    """The file's one array, dense or sparse."""
    arrays = load(data, name) if data.startswith((NPY, ZIP)) else _of_matlab(data, name)
    if len(arrays) != 1:
        found = f"the arrays {', '.join(arrays)}" if arrays else "no matrix"
        raise InputError(f"{name} holds {found}. Save just one in a file.")
    (array,) = arrays.values()
    require_room(max(array.shape, default=0) * sp.issparse(array), name, "rows")
    return array


def _of_matlab(data: bytes, name: str) -> dict[str, Any]:
    """Numbers and vectors beside a matrix are passed over. SuiteSparse has its in a struct."""
    found = matfile.variables(data, name)
    scopes = [found, *(value for value in found.values() if isinstance(value, dict))]
    if any({"K", "blk"} & scope.keys() and "b" in scope for scope in scopes):
        raise InputError(f"{name} holds a conic problem. Use `sdpframe solve`, or sdpframe.read.")
    return {
        key: value
        for scope in scopes
        for key, value in scope.items()
        if np.ndim(value) == 2 and min(value.shape) > 1 and value.dtype != object
    }


def load(data: bytes, name: str) -> dict[str, Any]:
    try:
        if data.startswith(NPY):
            return {"array": np.load(io.BytesIO(data), allow_pickle=False)}
        return _archive(data, name)
    except InputError:
        raise
    except Exception as error:  # damage may raise anything, and claim any size
        if "allow_pickle" in str(error):
            cause = "holds Python objects, which are not safe to load. Save an array of numbers"
            raise InputError(f"{name} {cause}.") from None
        raise InputError(f"{name} is a damaged NumPy or zip file ({error!s:.200}).") from None


def _archive(data: bytes, name: str) -> dict[str, Any]:
    members = zipfile.ZipFile(io.BytesIO(data)).infolist()
    if not all(member.filename.endswith(".npy") for member in members):
        raise InputError(f"{name} is a zip archive. Unpack it, or save a sheet as .xlsx or CSV.")
    check_size(sum(member.file_size for member in members), NUMBER_BYTES, name)
    with np.load(io.BytesIO(data), allow_pickle=False) as archive:
        if "header" in archive and "problem.b" in archive:
            raise InputError(f"{name} is a stored result. Use `sdpframe solve`, or sdpframe.load.")
        if not {"format", "shape", "data"} <= set(archive):
            return dict(archive)
        require_room(float(archive["shape"].max()), name, "rows")
    matrix = sp.load_npz(io.BytesIO(data))
    if hasattr(matrix, "check_format"):  # SciPy would otherwise follow any index
        matrix.check_format(full_check=True)
    return {"matrix": sp.coo_array(matrix)}
