"""Results for people to read: a summary, plots and a page."""

from sdpframe.reporting.profile import performance_profile
from sdpframe.reporting.summary import summary_html

__all__ = ["performance_profile", "summary_html"]
