"""A primal-dual interior-point method, for problems whose m × m Newton matrix can be factored."""

from sdpframe_plugins.steps.interior_point.step import InteriorPoint

__all__ = ["InteriorPoint"]
