"""The course of a solve, chart by chart."""

from collections.abc import Callable
from typing import TYPE_CHECKING

from sdpframe.data import Answer
from sdpframe.reporting.canvas import COLOURS, dress, literal, new_figure
from sdpframe.reporting.spectra import eigenvalues

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


Chart = Callable[["Axes", Answer], None]

FEW_POINTS = 40  # up to here each is marked, so that a single one shows
NOISE = 1e-13  # eigenvalues below this share of the largest are rounding errors


def plot(result: Answer) -> "Figure":
    """Errors, objectives, σ and ranks by iteration, the spectra of X and Z, and time by phase."""
    figure = new_figure(13, 7)
    for axes, chart in zip(figure.subplots(2, 3).flat, CHARTS.values(), strict=True):
        chart(axes, result)
    return figure


def _errors(axes: "Axes", result: Answer) -> None:
    fields = {"primal": "primal residual", "dual": "dual residual", "gap": "gap"}
    _by_iteration(axes, result, "Relative errors", fields, log=True)


def _objectives(axes: "Axes", result: Answer) -> None:
    _by_iteration(axes, result, "Objective", {"objective": "primal", "dual_objective": "dual"})
    # The first iterates are far out, and would flatten the rest.
    late = result.history[len(result.history) // 8 :]
    values = [v for r in late for v in (r.objective, r.dual_objective) if abs(v) < 1e300]
    if values and (margin := (max(values) - min(values)) / 2) > 1e-9 * abs(values[0]):
        axes.set_ylim(min(values) - margin, max(values) + margin)
        axes.ticklabel_format(axis="y", useOffset=False)


def _sigma(axes: "Axes", result: Answer) -> None:
    _by_iteration(axes, result, "Penalty σ", {"sigma": "σ"}, log=True)


def _ranks(axes: "Axes", result: Answer) -> None:
    _by_iteration(axes, result, "Rank", {"x_rank": "X", "z_rank": "Z"}, least=0)
    axes.set_ylim(bottom=0)


def _by_iteration(
    axes: "Axes",
    result: Answer,
    title: str,
    fields: dict[str, str],
    log: bool = False,
    least: float = -1e300,
) -> None:
    """Values below `least` are left out. Dotted lines mark where the parts changed."""
    least = 1e-300 if log else least
    curves = {
        label: [(r.iteration, v) for r in result.history if least <= (v := getattr(r, k)) < 1e300]
        for k, label in fields.items()
    }
    dress(axes, title, "iteration")
    if _draw_curves(axes, curves, log=log):
        for iteration, _ in result.switches[1:]:
            axes.axvline(iteration + 0.5, color="#9ca3af", linestyle=":", linewidth=1)


def _spectra(axes: "Axes", result: Answer) -> None:

    solution, curves = result.solution, {}
    order = int(solution.X.layout.sizes[solution.X.layout.is_psd].sum())
    x, z = eigenvalues(solution.X), eigenvalues(solution.Z)
    # Z runs the other way, so that complementary eigenvalues stand side by side.
    for name, values, places in (("X", x, range(1, order + 1)), ("Z", z, range(order, 0, -1))):
        if values is not None and len(values):
            kept = values[values > max(NOISE * values[0], 0)]
            curves[name] = list(zip(places, kept.tolist(), strict=False))
    left_out = " and ".join(name for name, values in (("X", x), ("Z", z)) if values is None)
    remark = f" ({left_out} out of reach)" if left_out else ", X falling and Z rising"
    dress(axes, "Spectra", f"positive eigenvalues{remark}")
    _draw_curves(axes, curves, log=True)


def _draw_curves(axes: "Axes", curves: dict[str, list[tuple[int, float]]], *, log: bool) -> bool:
    from matplotlib.ticker import MaxNLocator

    for colour, (label, points) in zip(COLOURS, curves.items(), strict=False):
        if points:
            marker = "." if len(points) <= FEW_POINTS else ""
            axes.plot(*zip(*points, strict=True), label=label, color=colour, marker=marker)
    if not axes.lines:
        axes.set(xticks=[], yticks=[])
        axes.text(0.5, 0.5, "nothing to show", ha="center", color="grey", transform=axes.transAxes)
        return False
    if log and axes.dataLim.ymax > 10 * axes.dataLim.ymin:  # less has no decade to mark
        axes.set_yscale("log")
    axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    if len(curves) > 1:
        axes.legend(loc="best", fontsize=9, edgecolor="none")
    return True


def _phases(axes: "Axes", result: Answer) -> None:
    phases = sorted(result.timings.items(), key=lambda phase: phase[1])
    names, seconds = [literal(name) for name, _ in phases], [spent for _, spent in phases]
    bars = axes.barh(names, seconds, color=COLOURS[0], height=0.6)
    axes.bar_label(bars, [f"{spent / (sum(seconds) or 1):.0%}" for spent in seconds], padding=3)
    axes.margins(x=0.15)
    dress(axes, "Time by phase", "seconds")
    axes.grid(False, axis="y")


# Each with the words that stand for it where pictures cannot be seen
CHARTS: dict[str, Chart] = {
    "Relative errors by iteration": _errors,
    "Primal and dual objective by iteration": _objectives,
    "The penalty σ by iteration": _sigma,
    "The ranks of X and Z by iteration": _ranks,
    "The spectra of X and Z": _spectra,
    "Time by phase": _phases,
}
