"""Variants × instances on a Dask cluster, with every finished run stored at once."""

from .plan import study
from .store import Row
from .table import Study

__all__ = ["Row", "Study", "study"]
