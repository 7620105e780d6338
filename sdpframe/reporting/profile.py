"""The performance profile of Dolan and Moré."""

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from sdpframe.reporting.canvas import COLOURS, dress, literal, new_figure
from sdpframe.support import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SHORTEST = 1e-6  # seconds; a shorter time counts as this, so that every ratio exists
DASHES = ("-", "--", "-.", ":")


def performance_profile(times: Mapping[str, Sequence[float]]) -> "Figure":
    """For each solver, the share of instances that it solves within a factor of the fastest.

    Each sequence has one time for each instance, in one order, with inf for a failure.
    """
    counts = {len(column) for column in times.values()}
    if len(counts) != 1 or not (count := counts.pop()):
        raise InputError("Give every solver one time for each instance, with inf for a failure.")
    runs = times.values()
    columns = [[max(t, SHORTEST) if math.isfinite(t) else math.inf for t in own] for own in runs]
    fastest = [min(row) for row in zip(*columns, strict=True)]
    ratios = [
        sorted(t / best for t, best in zip(column, fastest, strict=True) if t < math.inf)
        for column in columns
    ]
    right = 1.5 * max([2.0, *(own[-1] for own in ratios if own)])

    figure = new_figure(7, 4)
    axes = figure.subplots()
    for k, own in enumerate(ratios):
        shares = [solved / count for solved in (*range(len(own) + 1), len(own))]
        colour, dashes = COLOURS[k % len(COLOURS)], DASHES[k % len(DASHES)]
        axes.step([1, *own, right], shares, where="post", linewidth=2, color=colour, ls=dashes)
    axes.set_xscale("log", base=2)
    axes.set(xlim=(1, right), ylim=(-0.02, 1.02), ylabel=f"share of {count} instances solved")
    axes.xaxis.set_major_formatter("{x:,.0f}×")
    axes.yaxis.set_major_formatter("{x:.0%}")
    dress(axes, "Performance profile", "time, as a multiple of the fastest")
    # Before 3.10, Matplotlib would leave out a name that begins with an underscore.
    legend = figure.legend(axes.lines, [""] * len(times), loc="outside right upper", frameon=False)
    for text, name in zip(legend.get_texts(), times, strict=True):
        text.set_text(literal(name))
    return figure
