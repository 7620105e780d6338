"""Files of problems, solutions, graphs and matrices, recognised by their content."""

from .conic.csdp import check_solution_writable
from .conic.writing import write, write_solution
from .reading import read, read_graph, read_matrix, read_qap, read_solution

__all__ = ["read", "read_graph", "read_matrix", "read_qap", "read_solution"]
__all__ += ["check_solution_writable", "write", "write_solution"]
