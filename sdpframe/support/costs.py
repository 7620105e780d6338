"""Seconds for a unit of each kind of work. Every choice between two ways is priced from these.

No choice looks at the clock, so a problem takes the same course on any machine.
`python -m benchmarks.costs --write` fits the numbers anew, and rewrites them here.
"""


class Factor:
    """A sparse or dense Cholesky factorisation, on one core."""

    front = 3.3e-7
    entry = 4.6e-9  # of a front
    flop = 2.4e-11


class Solve:
    """With such a factor."""

    front = 2.2e-7
    entry = 5.1e-10


class Blocks:
    """One product of the interior-point method with its PSD blocks, on one core."""

    small = 3.4e-8
    small_square = 1.7e-8  # n² of a small block
    small_cube = 2.2e-11
    large_cube = 8.9e-11  # a multiplication in a product of large matrices
    sparse_entry = 3.7e-9  # an entry of a sparse block, with a strip of columns


class Schur:
    """The assembly of the Newton matrix, on one core. A piece is one row's part in one block."""

    sample = 1.2e-9  # a term at one position, by loops
    call = 1.4e-7  # of BLAS
    area = 3.4e-11  # an entry of its product
    product = 7.2e-11  # a term at one entry, by BLAS
    entry = 1.3e-10  # to multiply with an entry
    piece = 3.9e-9  # and with a piece
    panel = 1.7e-9  # to put a position or a piece into a panel
    pair = 2.4e-9  # of entries
    begin = 1.3e-7  # a piece's product
    term = 8.1e-8  # and each of its terms


class Direction:
    """One direction of the interior-point method, beside its solve."""

    calls = 2e-4
    entry = 2.1e-8  # of x
    blocks = 1.1e0  # a second of `Blocks`


class Krylov:
    """One step of conjugate gradients on the Newton system."""

    calls = 6.3e-5
    entry = 2e-9  # of A or x
    square = 1.2e-9  # of the preconditioner's columns
    blocks = 6.3e-1  # a second of `Blocks`


class Interior:
    """An iteration of the interior-point method on two cores, priced before it is set up."""

    calls = 1.1e-3
    small = 1.3e-6  # a block of each kind
    dense = 6.9e-3
    sparse = 2.3e-3
    small_square = 1e-7  # its n²
    dense_square = 3.7e-8
    sparse_square = 5e-8
    small_cube = 4.1e-10  # its n³
    dense_cube = 7.3e-11
    sparse_cube = 4.7e-11
    scalar = 9e-8  # an entry of the other cones
    entry = 4e-8  # of 𝒜, with its part of the set-up
    factor = 3e-1  # a second of `Factor`
    stored = 1.2e-8  # an entry of the factor, to clear it and solve with it
    pair = 8.3e-10  # in the Newton matrix: a pair of rows in a block
    sample = 1.8e-10  # a pair of entries
    term = 1.7e-11  # a term of BLAS


class Cliques:
    """The same iteration, by the share of each piece of a block that is cut up."""

    piece = 2.4e-6
    square = 2e-7  # its n²
    cube = 1.1e-10
    row = 2.3e-6  # that meets it
    pair = 6.8e-9  # of such rows
    triple = 4.5e-12


class Compact:
    """An iteration of the interior-point method for small problems, in float64."""

    work = 3.1e-10  # a multiply-add in a loop


class FirstOrder:
    """The steps on dense vectors, on two cores: an iteration, and each sweep within it."""

    calls = 3.9e-4
    eigen_batch = 1.1e-4  # a large block, or the small ones of one order, to decompose them
    eigen_square = 6.2e-8  # n² of a block
    eigen_cube = 1e-10
    residual = 4.9e-9  # an entry of X or of 𝒜
    sweep = 3.2e-5
    sweep_batch = 1.3e-4
    product_cube = 2.5e-11  # n³ of a block, to apply the projection's derivative
    stacked_square = 5e-9  # n² of a small block
    entry = 9.7e-9  # of X or of 𝒜
    row = 2.2e-8
    y_entry = 6.3e-10  # that the y-solver reads


class LowRank:
    """The sweeps on a thin factor of X."""

    iteration = 1.2e-3
    work = 3.5e-10  # a multiply-add


class Staircase:
    """Newton's steps on a thin factor of X."""

    entry = 3.3e-9  # in a product or a substitution
    assembly = 7.9e-8  # an entry of the Hessian
