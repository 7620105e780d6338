"""One budget for memory: the least of what the machine, a container and a scheduler allow."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from sdpframe.support.errors import InputError

# Work below this many bytes is not worth a look at the budget.
SLIGHT = 3e7
# Kept free for OpenBLAS and the compiler, which end the process when an allocation fails.
RESERVE = 1e8
LARGEST_REUSED = 31 << 20
PROC, CGROUPS = Path("/proc/self"), Path("/sys/fs/cgroup")


class Budget(NamedTuple):
    limit: float
    used: float
    source: str


def _budgets() -> Iterator[Budget]:
    import psutil

    own, machine = psutil.Process().memory_info(), psutil.virtual_memory()
    yield Budget(machine.total, machine.total - machine.available, "this machine has")
    for limit, used in _cgroups():
        yield Budget(limit, max(used, own.rss), "this process's control group allows")
    with suppress(ValueError):
        cpus = int(os.getenv("SLURM_CPUS_ON_NODE", "1"))
        per_node = os.getenv("SLURM_MEM_PER_NODE")
        granted = float(per_node or cpus * float(os.getenv("SLURM_MEM_PER_CPU", "0")))
        if granted:
            yield Budget(granted * 2**20, own.rss, "SLURM grants")
    if sys.platform == "linux":  # elsewhere these limits are absent, or not enforced
        import resource

        for kind, used in (resource.RLIMIT_AS, own.vms), (resource.RLIMIT_DATA, own.data):
            if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
                yield Budget(limit, used, "this process's resource limit is")


def _cgroups() -> Iterator[tuple[float, float]]:
    """The limit of the process's group and of each above it, with the use that cannot be freed."""
    try:
        entries = [line.split(":", 2) for line in (PROC / "cgroup").read_text().splitlines()]
    except OSError:
        return
    for _, controllers, group in entries:
        if controllers and "memory" not in controllers.split(","):
            continue
        root = CGROUPS / "memory" if controllers else CGROUPS
        limit_file = "memory.limit_in_bytes" if controllers else "memory.max"
        keys = ("total_rss", "total_shmem") if controllers else ("anon", "shmem")
        for folder in (Path(group), *Path(group).parents):
            with suppress(OSError, ValueError):  # "max" stands for no limit
                folder = root / folder.relative_to("/")
                if (limit := float((folder / limit_file).read_text())) < 2**60:
                    words = (folder / "memory.stat").read_text().split()
                    yield limit, sum(float(n) for key, n in pairwise(words) if key in keys)


@cache
def reuse_freed_memory() -> None:
    """Have glibc keep freed arrays for the next ones, as it does once it has freed a large block.

    Until then it returns them to the system, and faulting their pages in again can cost a third of
    a short solve. The block is never touched, and other allocators take no notice of it.
    """
    with suppress(MemoryError):
        bytes(LARGEST_REUSED)


def memory_limit() -> int:
    """The bytes of memory that this process may use in all."""
    return int(min(budget.limit for budget in _budgets()))


def memory_available() -> float:
    """The bytes that this process may still take."""
    return max(min(budget.limit - budget.used for budget in _budgets()) - RESERVE, 0.0)


def fits_in_memory(size: float) -> bool:
    """Whether `size` more bytes can be taken."""
    return size < SLIGHT or size <= memory_available()


def require_memory(size: float, purpose: str) -> None:
    """Refuse `purpose` at once if its `size` in bytes cannot fit."""
    if not fits_in_memory(size):
        limit, used, source = min(_budgets(), key=lambda budget: budget.limit - budget.used)
        raise TooLarge(
            f"{purpose} needs {size / 1e9:,.2f} GB of memory, and {source} {limit / 1e9:,.2f} GB, "
            f"of which {max(limit - used - RESERVE, 0) / 1e9:,.2f} GB are free. "
            "Use a smaller problem or more memory."
        )


@contextmanager
def within_memory(purpose: str) -> Iterator[None]:
    """For work whose size is not known beforehand."""
    try:
        yield
    except MemoryError as error:
        remedy = "does not fit in memory. Use a smaller problem or more memory"
        raise error if isinstance(error, TooLarge) else TooLarge(f"{purpose} {remedy}.") from None


class TooLarge(InputError, MemoryError):
    """The work would not fit in memory."""
