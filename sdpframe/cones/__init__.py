"""The cones that a block of X may lie in, one to a file, and the `Layout` of their product."""

from . import exponential, power, psd_barrier, quantum_entropy, second_order, three_dimensional
from .barrier import Barrier, VectorBarrier
from .cone import Batch, Cone, Support
from .exponential import Exponential
from .free import Free
from .groups import SMALL_ORDER, Groups
from .hermitian import Hermitian
from .layout import Box, Layout
from .nonnegative import Nonnegative, NonnegativeBarrier
from .power import Power
from .psd import PSD
from .psd_barrier import PSDBarrier
from .quantum_entropy import QuantumRelativeEntropy
from .second_order import SecondOrder
from .smooth import SmoothCone
