"""The stage of `auto` for relative entropies."""

from dataclasses import replace

from sdpframe.api import Stage
from sdpframe_plugins.steps.entropic import EntropicState, applies, is_quicker

from . import interior_point

STAGE = Stage(
    replace(interior_point.RECIPE, step="entropic"),
    applies=applies,
    opens=is_quicker,
    uses=(),
    state_type=EntropicState,
)
