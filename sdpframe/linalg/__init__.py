"""Linear algebra on plain arrays: SciPy's BLAS, one Cholesky, one Lanczos and one CG."""

from sdpframe.support import Array, Sparse

from . import blas, embeddings, fronts, rational, routines, wide, workers
from .blas import eigenpairs
from .cholesky import Cholesky, is_definite
from .definiteness import lowest_by_factoring
from .elimination import Elimination
from .hermitians import Hermitians
from .krylov import conjugate_gradients
from .lanczos import Lanczos
from .logarithm import Logarithm, adjoint, bent, times
from .ordering import fill_reducing_order
from .rounded_cholesky import RoundedCholesky
from .sparse_cholesky import SparseCholesky
from .symmetric import Symmetric, Term
from .triangles import ROOT_TWO, from_triangle, mirror, pack, symmetrise, to_triangle, unpack
from .vectors import combine, dot, norm
