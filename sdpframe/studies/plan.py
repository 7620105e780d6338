"""Which runs a study consists of, and which of them are still to do."""

import logging
import math
import os
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from numbers import Real
from typing import Any

from sdpframe.api.parts import name_of
from sdpframe.data import InputError, Problem
from sdpframe.families.inputs import as_count
from sdpframe.studies import dispatch
from sdpframe.studies.fingerprint import fingerprint
from sdpframe.studies.instances import Instance, as_instance
from sdpframe.studies.store import FAILURES, Row, Store
from sdpframe.studies.table import Study
from sdpframe.studies.variants import (
    as_variant,
    check_names,
    combined,
    default_name,
    described,
    installed_code,
)
from sdpframe.studies.worker import Limits, release_runners
from sdpframe.support import PathLike, cluster
from sdpframe.support.version import __version__

logger = logging.getLogger("sdpframe")

# A run that overstays its time_limit is killed, but not before reading, compiling and being timed
# again could have been the reason.
OVERTIME_FACTOR, OVERTIME_SECONDS = 3, 300


def study(
    instances: Any,
    variants: Any = None,
    *,
    store: PathLike = "sdpframe-study",
    workers: int | None = None,
    scheduler: Any = None,
    timeout: float | None = None,
    memory_limit: float | None = None,
    retry: bool = False,
    **settings: Any,
) -> Study:
    """Run every variant on every instance, but for the runs that the folder `store` holds.

    An instance is a path, a `Problem`, or words such as "maxcut:G1.txt" and "random_lop:N=20". A
    variant is a mapping of settings, or words such as "dadal,linesearch=grid". Give a list of each,
    or a mapping from names. `settings` hold for every variant.

    The runs go to the Dask `scheduler`, or else to `workers` local ones. A run is killed after
    `timeout` seconds or above `memory_limit` GB. `retry` repeats stored runs that gave no result.
    """
    _check_options(store, workers, scheduler, timeout=timeout, memory_limit=memory_limit)
    common = as_variant(settings)
    own = named_variants(variants) or {name_of(settings.get("method", "auto")): {}}
    cases = {name: as_instance(given) for name, given in named_instances(instances).items()}
    whole = {name: combined(common, as_variant(given)) for name, given in own.items()}
    plan = _Plan(cases, whole, Store(store), retry)
    logger.info("%s holds %d of the %d runs.", store, len(plan.done), len(plan.runs))
    if len(plan.done) < len(plan.runs):
        if scheduler is None:  # a real cluster may have plugins that this machine lacks
            for variant in plan.variants.values():
                check_names(variant)
        plan.store.check_writable()
        threads = max(variant.get("threads") or 1 for variant in plan.variants.values())
        jobs = plan.jobs(Limits(timeout, memory_limit))
        if scheduler is None:
            dispatch.run_here(workers, threads, jobs, plan.finish)
        else:
            with cluster.connected(scheduler, release_runners) as client:
                dispatch.run_on(client, jobs, plan.finish)
    return Study(tuple(plan.rows()))


def named_instances(instances: Any) -> dict[str, Any]:
    return _named(instances, "instance", lambda given: as_instance(given).default_name)


def named_variants(variants: Any) -> dict[str, Any]:
    return {} if variants is None else _named(variants, "variant", default_name)


def _named(given: Any, kind: str, naming: Callable[[Any], str]) -> dict[str, Any]:
    """From one item, a list, or a mapping from names. A name that is taken gets a number."""
    if isinstance(given, Mapping):
        pairs = [(str(name), item) for name, item in given.items()]
    else:
        is_one = isinstance(given, str | os.PathLike | Problem) or not hasattr(given, "__iter__")
        pairs = [(naming(item), item) for item in ([given] if is_one else given)]
    items: dict[str, Any] = {}
    for name, item in pairs:
        unique, count = name, 1
        while unique in items:
            unique = f"{name} ({(count := count + 1)})"
        items[unique] = item
    if not items:
        raise InputError(f"The study has no {kind}. Give at least one.")
    return items


def _check_options(store: Any, workers: Any, scheduler: Any, **limits: Any) -> None:
    if not isinstance(store, str | os.PathLike):
        raise InputError(f"store must be the path of a folder, not {store!r}.")
    if workers is not None:
        as_count(workers, "workers", 1)
        if scheduler is not None:
            raise InputError("A scheduler brings its own workers. Give only one of the two.")
    for name, limit in limits.items():
        if limit is not None and not (isinstance(limit, Real) and float(limit) > 0):
            raise InputError(f"{name} must be a positive number, not {limit!r}.")


class _Plan:
    def __init__(
        self, instances: dict[str, Instance], variants: dict[str, Any], store: Store, retry: bool
    ) -> None:
        self.instances, self.variants, self.store = instances, variants, store
        self.digests = {name: instance.packed().digest() for name, instance in instances.items()}
        prints = {name: [fingerprint(own), *installed_code(own)] for name, own in variants.items()}
        self.keys = {
            (instance, variant): fingerprint([__version__, digest, *prints[variant]])
            for instance, digest in self.digests.items()
            for variant in variants
        }
        self.runs = {key: names for names, key in self.keys.items()}  # twins are run once
        stored = ((key, store.get(key)) for key in self.runs)
        self.done = {
            key: row for key, row in stored if row and not (retry and row.status in FAILURES)
        }
        self._described: set[str] = set()
        for key, row in self.done.items():
            self._say_what_was_read(self.runs[key][0], row)

    def jobs(self, limits: Limits) -> Iterator[dispatch.Job]:
        for key, (name, variant_name) in self.runs.items():
            if key in self.done:
                continue
            instance, variant = self.instances[name].packed(), self.variants[variant_name]
            if instance.path and instance.digest() != self.digests[name]:
                raise InputError(f"{instance.path} changed during the study. Run the study again.")
            time_limit = variant.get("time_limit")
            overtime = OVERTIME_FACTOR * (time_limit or math.inf) + OVERTIME_SECONDS
            yield key, instance, variant, limits._replace(timeout=limits.timeout or overtime)

    def finish(self, key: str, facts: dict[str, Any]) -> None:
        instance, variant = self.runs[key]
        row = Row(instance, variant, settings=described(self.variants[variant]), **facts)
        self.store.put(key, row)
        self._say_what_was_read(instance, row)
        self.done[key] = row
        done, total = len(self.done), len(self.runs)
        outcome = f". {row.message}" if row.status in FAILURES else f" in {row.seconds:.2f} s"
        line = f"[{done}/{total}] {instance}, {variant}: {row.status}{outcome}"
        logger.info("%s", line, extra={"progress": done / total} if row.solved else {})

    def _say_what_was_read(self, instance: str, row: Row) -> None:
        if row.input and instance not in self._described:
            self._described.add(instance)
            logger.info("%s: %s", instance, row.input)
            for warning in row.warnings.splitlines():
                logger.warning("%s", warning)

    def rows(self) -> Iterator[Row]:
        for (instance, variant), key in self.keys.items():
            yield replace(self.done[key], instance=instance, variant=variant)
