"""Contract tests for parts, for plugin authors. `strategies` draws problems with hypothesis."""

from .contracts import check_part
from .iterates import check_iterate

__all__ = ["check_iterate", "check_part"]
