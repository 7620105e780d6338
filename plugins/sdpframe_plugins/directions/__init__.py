"""Ascent directions for a factor of X or Z."""
