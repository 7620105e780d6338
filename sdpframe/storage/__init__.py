"""Results and checkpoints on disk, in one versioned format."""

from .results import load, save

__all__ = ["load", "save"]
