"""Sources of cutting planes for `sdpframe.tighten`."""

from sdpframe_plugins.separators.triangle import Triangle

SEPARATORS = {"triangle": Triangle}
