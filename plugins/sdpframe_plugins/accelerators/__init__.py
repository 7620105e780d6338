"""Ways to extrapolate from past iterates."""
