"""Results for people to read: a summary, plots and a page. Plots need the `plot` extra."""

from .charts import plot
from .page import write_report
from .profile import performance_profile
from .summary import summary_html

__all__ = ["performance_profile", "plot", "summary_html", "write_report"]
