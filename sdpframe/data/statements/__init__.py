"""Any problem as a `ConicProgram`, with no number rounded on the way there or back.

These programs are plain: their matrices, and those of their points, are packed without √2. A point
may have a row for each limb of its numbers.
"""

from .choice import statement_of, users_statement
from .models import OwnStatement, named_entries, slack_point, slack_solution
from .sides import DualStatement, PrimalStatement
from .statement import Statement, can_state, has_plain_dual
