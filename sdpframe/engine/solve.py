"""The road of every problem: reduce, scale, iterate, undo, judge."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from sdpframe.api import Context, Settings
from sdpframe.api.parts import Method
from sdpframe.data import Answer, Iterate, Problem, SlackForm, Solution, Status
from sdpframe.engine.checkpoint import Checkpoint
from sdpframe.engine.driver import Memory, Run
from sdpframe.engine.equivalents import Equivalents
from sdpframe.engine.escalation import AT_LAST, Escalation
from sdpframe.engine.history import History
from sdpframe.engine.messages import NO_VERDICT, OUT_OF_MEMORY, RAY_ALONE
from sdpframe.engine.monitor import Monitor
from sdpframe.engine.presolve import Presolve
from sdpframe.engine.registry import Registry
from sdpframe.engine.scaling import Scaling, Unscaled
from sdpframe.engine.session import Session
from sdpframe.judges.proofs.cutoff import Cutoff
from sdpframe.judges.proofs.proof import Prover
from sdpframe.settings import ANY_GAP
from sdpframe.support import OutOfTime, TooLarge, await_abandoned_work, check_time, clock
from sdpframe.support.deadline import GRACE, ends_after, supervised, unhurried, until
from sdpframe.support.memory import reuse_freed_memory
from sdpframe.support.threads import blas_threads

# After a stop, the time for recomputing the errors: so many seconds, or this share of the limit.
CLOSING_SECONDS, CLOSING_SHARE = 0.6, 0.06
# So many times, a solve may start again with other reductions.
WITHDRAWALS = 3

Prepare = Callable[[], Scaling]


def solve(problem: Problem, start: Solution | None = None, **settings: Any) -> Answer:
    return solve_in(Session(), problem, Settings().changed(**settings), start)


def solve_in(
    session: Session, problem: Problem, settings: Settings, start: Solution | None
) -> Answer:
    history, registry = History(problem, settings), Registry(settings.plugins)
    registry.check_names(vars(settings))
    reuse_freed_memory()
    with ExitStack() as held, np.errstate(all="ignore"):
        return _Solve(session, history, registry, held).answer(start)


class _Solve:
    """One solve. Wherever the time limit, Ctrl-C or the memory ends it, it gives what it has."""

    def __init__(
        self, session: Session, history: History, registry: Registry, held: ExitStack
    ) -> None:
        self.session, self.history, self.registry, self._held = session, history, registry, held
        self.monitor: Monitor | None = None
        self.stalled: list[Monitor] = []  # of the earlier rounds
        self.run: Run | None = None
        self.is_in_callback = False
        self.checkpoint: Checkpoint | None = None
        self.escalation = Escalation(history, registry.factory("method", history.settings.method))
        self.equivalents = Equivalents(history.settings, registry, solve)
        self.stored: list[str] = []  # the reductions of the run that is resumed

    def answer(self, start: Solution | None) -> Answer:
        history, settings = self.history, self.history.settings
        memory: Memory = {}
        soft, hard = ends_after(settings.time_limit)
        if settings.checkpoint is not None:
            self.checkpoint = Checkpoint(history.problem, settings)
            prepare = partial(self.session.prepare, history.problem, settings, self.registry)
            if earlier := self.checkpoint.load(lambda: prepare().presolve):
                if earlier.certificate:
                    return earlier
                start, memory, self.stored = earlier.solution, earlier.memory, earlier.reductions
                history.resume(earlier)
        try:
            with until(soft, hard):
                if self.session.was_cut_short:
                    await_abandoned_work()
                self.session.was_cut_short = True
                status = self._rounds(start, memory, soft)
                self.session.was_cut_short = False
        except OutOfTime:
            status = Status.TIME_LIMIT
        except KeyboardInterrupt:
            status, soft = Status.INTERRUPTED, clock.now()
        except MemoryError as error:
            if self.is_in_callback:
                raise
            cause = str(error) if isinstance(error, TooLarge) else OUT_OF_MEMORY
            if not history.records:
                raise TooLarge(cause) from None
            status, history.reason, self.run = Status.STALLED, cause, None
        closing = max(CLOSING_SECONDS, CLOSING_SHARE * (settings.time_limit or 0.0))
        end = max(soft, clock.now() - GRACE) + closing
        is_ctrl_c = status == Status.INTERRUPTED and not history.reason
        is_hurried = status == Status.TIME_LIMIT or is_ctrl_c
        with until(end, end):
            if monitor := self.monitor:
                if not (status.is_verdict or monitor.is_stopped):
                    monitor = min([monitor, *self.stalled], key=Monitor.rank)
                answer = monitor.answer(status, is_hurried)
            else:
                answer = history.close(status, start, None, None)
        answer = answer.transposed(answer.problem) if answer.problem.is_dual else answer
        if answer.status == Status.UNBOUNDED:
            answer = _with_feasible_point(answer, settings)
        if self.checkpoint:
            self.checkpoint.finish(self.run.resumable(answer) if self.run else answer)
        return answer

    def _rounds(self, start: Solution | None, memory: Memory, deadline: float) -> Status:
        """Each round that stalls is followed by second opinions, and then by the next."""
        history, escalation, monitors = self.history, self.escalation, self.stalled
        supervised(history.judge.require_convex, history.is_large)
        for prepare, settings, is_warm in self._ways():
            begin = partial(
                self._begin, prepare, settings, start if is_warm else None, memory, deadline
            )
            if (status := supervised(begin, history.is_large) or self._iterate()) != Status.STALLED:
                return status
            if self._is_lost and start and not self._is_in_the_cones(start):
                start = None  # it was stored on the same way back
            memory = memory if self._is_lost and start else {}
            if self.run and self.monitor:
                monitors.append(last := self.monitor)
                with history.timed("confirm"):
                    supervised(partial(escalation.look, last), history.is_large)
                    found, escalation.found = escalation.found, None
                    if found and (verdict := last.adopt(found)):
                        return verdict
                start = last.latest() if escalation.first else start
            if obstacle := escalation.obstacle or (self.monitor and self.monitor.obstacle):
                history.reason = f"{NO_VERDICT} {obstacle}."
                break
        self.monitor = min(monitors, key=Monitor.rank, default=self.monitor)
        self.run = self.run if self.run and self.run.monitor is self.monitor else None
        return Status.STALLED

    @property
    def _is_lost(self) -> bool:
        """Whether the last round failed only on its way back, so that its start is not to blame."""
        return bool(self.monitor and self.monitor.is_lost)

    def _is_in_the_cones(self, solution: Solution) -> bool:
        errors = self.history.judge.verdict(solution).assessment.errors
        return max(errors.x_cone, errors.z_cone) <= self.history.settings.tol

    def _ways(self) -> Iterator[tuple[Prepare, Settings, bool]]:
        """The set-up of each round, its settings, and whether it may start warm."""
        problem, settings, escalation = self.history.problem, self.history.settings, self.escalation
        takes_programs = hasattr(self.registry.factory("method", settings.method), "takes_programs")
        is_steered = settings.presolve != "auto" or settings.plugins or settings.named_parts
        if settings.threads:
            self._held.enter_context(blas_threads(settings.threads))
        if escalation.begins_with_digits:
            yield escalation.precise_scaling, escalation.precise_settings(), False
            return
        if isinstance(problem, SlackForm) and takes_programs and not (is_steered or self.stored):
            yield lambda: Unscaled(Presolve(problem, [], id)), settings, True
        if not settings.threads:
            self._held.enter_context(blas_threads(None))
        prepare = partial(self.session.prepare, problem, settings, self.registry, escalation.first)
        was_apart = bool(escalation.first)
        yield prepare, settings, True
        if escalation.first and not was_apart:
            yield prepare, settings, True
        for _ in range(WITHDRAWALS):
            if not self._withdraw():
                break
            yield prepare, settings, self._is_lost
        if escalation.affords(AT_LAST):
            yield escalation.precise_scaling, escalation.precise_settings(), False

    def _begin(
        self,
        prepare: Prepare,
        settings: Settings,
        start: Solution | None,
        memory: Memory,
        deadline: float,
    ) -> Status | None:
        """The set-up, and the verdict if that is all it takes. A method that declines stalls."""
        history, self.run = self.history, None
        with history.timed("setup"):
            scaling = prepare()
            history.reductions, model = scaling.presolve.names, scaling.model
            for name, reduced in zip(history.reductions, scaling.presolve.stack, strict=True):
                history.log.say(f"After {name}: {reduced.problem}")
            context = Context(model, settings, self.registry, scaling.to_model(start), deadline)
            make = partial(self.registry.make, "method", settings.method, context)
            method = make() if model.program else None
            if method and not getattr(method, "takes_programs", lambda: True)():
                return Status.STALLED
            monitor = self._monitor(scaling)
            status, self.monitor = monitor.before_start(context.start), monitor
            if not status:
                check_time()
                memory = memory if self._is_alike(scaling) else {}
                self.run = _started(method or make(), make, context, monitor, memory)
        return status

    def _iterate(self) -> Status:
        assert self.run
        self.run.warn_of_unused_parts()
        return self.run.iterate()

    def _withdraw(self) -> bool:
        """Whether a reduction takes the blame for a stall."""
        assert self.monitor
        presolve = self.monitor.scaling.presolve
        presolve.withdraw(self.monitor.best_reduced())
        return presolve.is_stale

    def _is_alike(self, scaling: Scaling) -> bool:
        """Whether the parts' stored memory is about this model. Only reductions can change it."""
        is_in_place = scaling.problem.cones == self.history.problem.cones
        return self.stored == self.history.reductions or (is_in_place and not self.stored)

    def _ask(self, callback: Callable[[Iterate], object], iterate: Iterate) -> str | None:
        """The user's code is not ours to cut short, nor are its errors ours to handle."""
        self.is_in_callback = True
        answer, self.is_in_callback = unhurried(partial(callback, iterate)), False
        return "The callback asked to stop." if answer is True or answer is np.True_ else None

    def _monitor(self, scaling: Scaling) -> Monitor:
        monitor, settings = Monitor(scaling, self.history, self.equivalents), self.history.settings
        self._held.callback(monitor.close)
        monitor.can_be_helped = self.escalation.can_help
        if settings.callback:
            monitor.watchers.append(partial(self._ask, settings.callback))
        if settings.cutoff is not None:
            prover = Prover(self.history.problem, settings.trace_bound, solve)
            cutoff, is_large = Cutoff(prover, settings.cutoff), self.history.is_large
            monitor.watchers.append(lambda iterate: supervised(partial(cutoff, iterate), is_large))
        if self.checkpoint:
            monitor.keeper = partial(self.checkpoint.keep, describe=monitor.checkpoint)
        return monitor


def _started(
    method: Method, make: Callable[[], Method], context: Context, monitor: Monitor, memory: Memory
) -> Run:
    """A part may have changed since it saved its memory. It then starts anew from the iterate."""
    of_method = {name: array for name, array in memory.items() if name.startswith("method/")}
    for known in filter(None, (memory, of_method)):
        with suppress(LookupError, ValueError, TypeError):
            return Run(make(), context, monitor, known)
    return Run(method, context, monitor, {})


def _with_feasible_point(result: Answer, settings: Settings) -> Answer:
    """A ray shows `unbounded` only beside a feasible point, so look for one."""
    problem, time_limit, max_iter = result.problem, settings.time_limit, settings.max_iter
    time_limit = time_limit and max(time_limit - result.seconds, 0)
    max_iter = max_iter and max_iter - result.iterations
    unset = dict.fromkeys(("target_tol", "cutoff", "checkpoint"))
    remaining = settings.changed(time_limit=time_limit, max_iter=max_iter, gap_tol=ANY_GAP, **unset)
    aimless = problem.updated(b=0 * problem.b) if problem.is_dual else problem.without_objective()
    found = solve_in(Session(), aimless, remaining, None)
    totals = {k: getattr(result, k) + getattr(found, k) for k in ("iterations", "seconds")}
    if found.status == Status.OPTIMAL:
        return replace(result, solution=found.solution, errors=found.errors, **totals)
    if found.status == Status.INFEASIBLE:
        return replace(found, problem=problem, **totals)
    X, y = found.solution.X, found.solution.y
    value = problem.b @ y + problem.offset if problem.is_dual else problem.value(X)
    totals |= {"objective": value, "message": f"{RAY_ALONE} {found.message}"}
    return replace(found, problem=problem, dual_objective=np.nan, **totals)
