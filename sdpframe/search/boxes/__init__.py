"""Searches over boxes of integer variables, in any conic model."""
