"""Solvers of 𝒜𝒜ᵀy = r."""
