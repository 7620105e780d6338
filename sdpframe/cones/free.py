"""Numbers of any sign."""

from math import inf

from sdpframe.cones.cone import Cone


class Free(Cone):
    """`size` numbers of any sign."""

    code, interval = 2, (-inf, inf)
