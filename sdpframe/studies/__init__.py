"""Variants × instances on this machine or a Dask cluster, with each finished run stored at once."""

from .plan import study
from .store import Row
from .table import Study

__all__ = ["Row", "Study", "study"]
