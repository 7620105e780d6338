"""The names of the built-in parts."""

from collections.abc import Callable, Mapping

from sdpframe import Problem, hookimpl, parts
from sdpframe.hookspecs import Factories
from sdpframe_plugins.accelerators.anderson import Anderson
from sdpframe_plugins.accelerators.none import NoAccelerator
from sdpframe_plugins.directions.conjugate import Conjugate
from sdpframe_plugins.directions.gradient import Gradient, HScaled, Switch
from sdpframe_plugins.directions.lbfgs import Lbfgs
from sdpframe_plugins.directions.newton import Newton
from sdpframe_plugins.linesearches.cardano import Cardano
from sdpframe_plugins.linesearches.grid import Grid
from sdpframe_plugins.methods import paper
from sdpframe_plugins.methods.auto import Auto
from sdpframe_plugins.methods.interior_point import interior_point
from sdpframe_plugins.methods.low_rank import low_rank
from sdpframe_plugins.projections.full import Full
from sdpframe_plugins.projections.multiplier import Multiplier
from sdpframe_plugins.projections.none import NoProjection
from sdpframe_plugins.projections.partial import Partial
from sdpframe_plugins.separators import SEPARATORS
from sdpframe_plugins.sigma_policies.mprw import Mprw
from sdpframe_plugins.sigma_policies.natural import Effort, Natural
from sdpframe_plugins.sigma_policies.paper import Balance, Fixed
from sdpframe_plugins.sigma_policies.rising import Rising
from sdpframe_plugins.sigma_policies.true_gap import TrueGap
from sdpframe_plugins.steps.alternating import Alternating
from sdpframe_plugins.steps.dual_factor import DualFactor, KeptFactor
from sdpframe_plugins.steps.interior_point import InteriorPoint
from sdpframe_plugins.steps.linearised import Linearised
from sdpframe_plugins.steps.newton_cg import NewtonCG
from sdpframe_plugins.steps.primal_factor import PrimalFactor
from sdpframe_plugins.y_solvers.automatic import Automatic
from sdpframe_plugins.y_solvers.cg import ConjugateGradient
from sdpframe_plugins.y_solvers.dense_cholesky import DenseCholesky
from sdpframe_plugins.y_solvers.diagonal import Diagonal
from sdpframe_plugins.y_solvers.sparse_cholesky import SparseCholesky


@hookimpl
def sdpframe_methods() -> Factories[parts.Method]:
    return {
        "auto": Auto,
        "mprw": paper.mprw,
        "dadal": paper.dadal,
        "dadal-tuned": paper.dadal_tuned,
        "factored-alm": paper.factored_alm,
        "low-rank": low_rank,
        "interior-point": interior_point,
    }


@hookimpl
def sdpframe_steps() -> Factories[parts.Step]:
    return {
        "alternating": Alternating,
        "dual-factor": DualFactor,
        "kept-factor": KeptFactor,
        "linearised": Linearised,
        "newton-cg": NewtonCG,
        "primal-factor": PrimalFactor,
        "interior-point": InteriorPoint,
    }


@hookimpl
def sdpframe_projections() -> Factories[parts.Projection]:
    return {
        "full": Full,
        "partial": Partial,
        "multiplier": Multiplier,
        "none": NoProjection,
    }


@hookimpl
def sdpframe_accelerators() -> Factories[parts.Accelerator]:
    return {"anderson": Anderson, "none": NoAccelerator}


@hookimpl
def sdpframe_y_solvers() -> Factories[parts.YSolver]:
    return {
        "auto": Automatic,
        "diagonal": Diagonal,
        "dense-cholesky": DenseCholesky,
        "sparse-cholesky": SparseCholesky,
        "cg": ConjugateGradient,
    }


@hookimpl
def sdpframe_directions() -> Factories[parts.Direction]:
    return {
        "gradient": Gradient,
        "h-scaled": HScaled,
        "switch": Switch,
        "conjugate": Conjugate,
        "lbfgs": Lbfgs,
        "newton": Newton,
    }


@hookimpl
def sdpframe_linesearches() -> Factories[parts.Linesearch]:
    return {"grid": Grid, "cardano": Cardano}


@hookimpl
def sdpframe_sigma_policies() -> Factories[parts.SigmaPolicy]:
    return {
        "fixed": Fixed,
        "balance": Balance,
        "true-gap": TrueGap,
        "mprw": Mprw,
        "natural": Natural,
        "effort": Effort,
        "rising": Rising,
    }


@hookimpl
def sdpframe_separators() -> Mapping[str, Callable[[Problem], parts.Separator]]:
    return SEPARATORS
