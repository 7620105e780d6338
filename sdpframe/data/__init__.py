"""The problem, its packed forms, and the plain record of an answer."""

from sdpframe.linalg import Term
from sdpframe.support import Array, InputError, Sparse

from .answer import Answer, Certificate, Errors, Iterate, Matrices, Record, ReducedIterate, Status
from .bound import Proof, Rounded
from .embedding import embedded_factor, rows_of_triangle
from .graph import Graph, LabelledMatrix
from .intake import LowRank
from .interiors import has_plain_interior
from .logarithms import Logarithms
from .names import DualNames, Names
from .objective import Tangent, tangent_at
from .point import Point
from .problem import SAME_BOUND, Problem
from .program import ConicProgram, PrimalDual
from .quadratic import QuadraticForm
from .ranges import admissible, recession, support
from .rows import Rows
from .slack_form import SlackForm
from .solution import Solution
from .statements import DualStatement, Statement, slack_point, slack_solution, statement_of
