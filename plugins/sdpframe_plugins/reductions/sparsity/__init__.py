"""Reductions that follow from the pattern of the data."""

from .chordal import Chordal
from .components import Components
from .frames.cliques import FramedCliques
from .theta.dominated import Dominated
from .theta.lift import Lift

REDUCTIONS = {
    "dominated": Dominated,
    "lift": Lift,
    "components": Components,
    "frames": FramedCliques,
    "chordal": Chordal,
}
