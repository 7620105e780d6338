"""Conic problems and their solutions."""
