"""Searches over signs, in exact integers: the families, and binary quadratic programs."""
