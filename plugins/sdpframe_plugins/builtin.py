"""The names of the built-in parts. Each hook imports its own, so a search loads no solver."""

from collections.abc import Callable, Mapping
from importlib import import_module
from pkgutil import iter_modules
from typing import Any, Never

import sdpframe.api as api
from sdpframe.api import Factories, Reduction, Settings, Stage, hookimpl, parts
from sdpframe.data import Problem


@hookimpl
def sdpframe_methods() -> Factories[parts.Method]:
    from sdpframe_plugins.methods import auto, interior_point, low_rank, paper

    return {
        "auto": auto.Auto,
        "mprw": paper.mprw,
        "dadal": paper.dadal,
        "dadal-tuned": paper.dadal_tuned,
        "factored-alm": paper.factored_alm,
        "low-rank": low_rank.low_rank,
        "interior-point": interior_point.InteriorPointMethod,
    }


@hookimpl
def sdpframe_steps() -> Factories[parts.Step[Any]]:
    from sdpframe_plugins.steps import alternating, dual_factor, linearised, newton_cg
    from sdpframe_plugins.steps.compact import Compact
    from sdpframe_plugins.steps.entropic import Entropic
    from sdpframe_plugins.steps.interior_point import InteriorPoint
    from sdpframe_plugins.steps.primal_factor import PrimalFactor
    from sdpframe_plugins.steps.staircase import Staircase

    return {
        "alternating": alternating.Alternating,
        "dual-factor": dual_factor.DualFactor,
        "kept-factor": dual_factor.KeptFactor,
        "linearised": linearised.Linearised,
        "newton-cg": newton_cg.NewtonCG,
        "primal-factor": PrimalFactor,
        "staircase": Staircase,
        "interior-point": InteriorPoint,
        "compact": Compact,
        "entropic": Entropic,
    }


@hookimpl
def sdpframe_stages() -> Factories[Stage]:
    from sdpframe_plugins.methods import entropic
    from sdpframe_plugins.methods.stages import COMPACT

    return {"compact": lambda context: COMPACT, "entropic": lambda context: entropic.STAGE}


@hookimpl
def sdpframe_projections() -> Factories[parts.Projection[Never]]:
    from sdpframe_plugins.projections import full, multiplier, none, partial

    return {
        "full": full.Full,
        "partial": partial.Partial,
        "multiplier": multiplier.Multiplier,
        "none": none.NoProjection,
    }


@hookimpl
def sdpframe_accelerators() -> Factories[parts.Accelerator[Never]]:
    from sdpframe_plugins.accelerators import anderson, none

    return {"anderson": anderson.Anderson, "none": none.NoAccelerator}


@hookimpl
def sdpframe_y_solvers() -> Factories[parts.YSolver]:
    from sdpframe_plugins.y_solvers import automatic, cg, dense_cholesky, diagonal, sparse_cholesky

    return {
        "auto": automatic.Automatic,
        "diagonal": diagonal.Diagonal,
        "dense-cholesky": dense_cholesky.DenseCholesky,
        "sparse-cholesky": sparse_cholesky.SparseFactor,
        "cg": cg.ConjugateGradient,
    }


@hookimpl
def sdpframe_directions() -> Factories[parts.Direction]:
    from sdpframe_plugins.directions import conjugate, gradient, lbfgs, newton

    return {
        "gradient": gradient.Gradient,
        "h-scaled": gradient.HScaled,
        "switch": gradient.Switch,
        "conjugate": conjugate.Conjugate,
        "lbfgs": lbfgs.Lbfgs,
        "newton": newton.Newton,
    }


@hookimpl
def sdpframe_linesearches() -> Factories[parts.Linesearch]:
    from sdpframe_plugins.linesearches import cardano, grid

    return {"grid": grid.Grid, "cardano": cardano.Cardano}


@hookimpl
def sdpframe_sigma_policies() -> Factories[parts.SigmaPolicy[Never]]:
    from sdpframe_plugins.sigma_policies import mprw, natural, paper, rising, true_gap

    return {
        "fixed": paper.Fixed,
        "balance": paper.Balance,
        "true-gap": true_gap.TrueGap,
        "mprw": mprw.Mprw,
        "natural": natural.Natural,
        "effort": natural.Effort,
        "rising": rising.Rising,
    }


@hookimpl
def sdpframe_separators() -> Mapping[str, Callable[[Problem], parts.Separator]]:
    from sdpframe_plugins.separators import polygons, triangle

    return {
        "triangle": triangle.Triangle,
        "pentagonal": polygons.Pentagonal,
        "heptagonal": polygons.Heptagonal,
    }


@hookimpl
def sdpframe_bounders() -> Mapping[str, Callable[[Settings], Any]]:
    from sdpframe_plugins.search import combinatorial, conic, linear, outer, semidefinite

    of_signs: dict[str, Any] = {"linear": linear.Linear, "semidefinite": semidefinite.Semidefinite}
    of_signs |= {"combinatorial": combinatorial.Combinatorial}
    return {**of_signs, "conic": conic.Conic, "outer": outer.Outer}


@hookimpl
def sdpframe_branching_rules() -> Mapping[str, Callable[[Settings], api.BranchingRule]]:
    from sdpframe_plugins.search import branching

    return {
        "balanced": branching.Balanced,
        "most-fractional": branching.MostFractional,
        "most-decided": branching.MostDecided,
    }


@hookimpl
def sdpframe_node_orders() -> Mapping[str, Callable[[Settings], api.NodeOrder]]:
    from sdpframe_plugins.search import orders

    return {"best-bound": orders.BestBound, "depth-first": orders.DepthFirst}


@hookimpl
def sdpframe_reductions() -> Mapping[str, Callable[[Settings], Reduction]]:
    """Each module of the package names its own in `REDUCTIONS`."""
    from sdpframe_plugins import reductions

    found = iter_modules(reductions.__path__, f"{reductions.__name__}.")
    tables = [getattr(import_module(module.name), "REDUCTIONS", {}) for module in found]
    return {name: factory for table in tables for name, factory in table.items()}
