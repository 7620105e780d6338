"""Cliques that each get a basis of their own, in which their feasible set is round.

A limit on the current in a short line says |vᵢ − vⱼ|² ≤ 1e-8. In the given basis, an interior X
would need eigenvalues below the rounding of its entries. The cliques of a Hermitian block are held
this way too, since their ties then count each complex entry once.
"""
