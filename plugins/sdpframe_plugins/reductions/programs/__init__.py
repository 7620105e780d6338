"""From a modelling language's conic program to the problem that its author had in mind."""

from .absolute_values import split_absolute_values
from .forms import StandardForms
from .log_det import take_log_dets
from .rewriting import Rewriting
from .variants import Variants


class LogDet(Rewriting):
    priority, rewrite = 2, staticmethod(take_log_dets)


class AbsoluteValues(Rewriting):
    priority, rewrite = 3, staticmethod(split_absolute_values)


REDUCTIONS = {
    "slack-form": Variants,
    "log-det": LogDet,
    "absolute-values": AbsoluteValues,
    "standard-form": StandardForms,
}
