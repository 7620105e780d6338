import numpy as np
import sdpframe

# The least value of ⟨C, X⟩ over all X ⪰ 0 with trace 1 is the lowest eigenvalue of C.
C = np.array([[2.0, 1.0], [1.0, 2.0]])
result = sdpframe.solve(sdpframe.Problem(C, [np.eye(2)], [1]))
assert result.status == "optimal" and abs(result.objective - 1) < 1e-4
