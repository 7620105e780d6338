"""Results for people to read: a summary, plots and a page. Plots need the `plot` extra."""

from sdpframe.reporting.charts import plot
from sdpframe.reporting.page import write_report
from sdpframe.reporting.profile import performance_profile
from sdpframe.reporting.summary import summary_html

__all__ = ["performance_profile", "plot", "summary_html", "write_report"]
