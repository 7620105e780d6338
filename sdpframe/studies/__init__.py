"""Variants × instances on a Dask cluster, with every finished run stored at once."""

from sdpframe.studies.plan import study
from sdpframe.studies.store import Row
from sdpframe.studies.table import Study

__all__ = ["Row", "Study", "study"]
