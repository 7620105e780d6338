"""What every layer leans on: errors, memory, files, threads, the Dask cluster and `jit`."""

from .arrays import Array, Sparse
from .deadline import OutOfTime, await_abandoned_work, check_time, expired, patiently
from .errors import InputError
from .files import PathLike, check_writable, replacing
from .jit import exact_kernel, inlined_kernel, inner_kernel, kernel
from .memory import TooLarge, fits_in_memory, memory_available, memory_limit, require_memory
