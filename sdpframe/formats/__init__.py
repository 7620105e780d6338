"""Files of problems, solutions, graphs and matrices, recognised by their content."""

from .csdp import check_solution_writable
from .reading import read, read_graph, read_matrix, read_qap, read_solution
from .writing import write, write_solution

__all__ = ["read", "read_graph", "read_matrix", "read_qap", "read_solution"]
__all__ += ["check_solution_writable", "write", "write_solution"]
