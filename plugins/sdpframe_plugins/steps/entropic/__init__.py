"""A primal-dual interior-point method for problems with relative entropies.

It treats t ≥ S(X‖Y) as a smooth constraint with a slack δ and a multiplier u, beside X, Y ⪰ 0 with
multipliers Λ. So s = (δ + S, X, Y) and z = (u, Λ − u·∇S) always lie in the cone and its dual, and
s·z is the sum of the symmetric cones' own products. The curvature of S enters the residuals.
"""

from .step import Entropic, EntropicState, applies, is_quicker

__all__ = ["Entropic", "EntropicState", "applies", "is_quicker"]
