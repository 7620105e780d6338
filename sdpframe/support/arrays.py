"""Names for array types. They import nothing, so that `sdpframe --help` does not load NumPy."""

from typing import TYPE_CHECKING, Any, TypeAlias

if TYPE_CHECKING:
    from numpy.typing import NDArray

    Array: TypeAlias = NDArray[Any]
else:
    Array = Any
Sparse: TypeAlias = Any  # a SciPy sparse array; SciPy ships no types
