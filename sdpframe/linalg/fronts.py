"""The elimination of one large front, on all threads.

Row k of a `panel` is column k of the front, from the front's first row on.
"""

import threading
from functools import partial

import numpy as np

from sdpframe.linalg import blas, workers
from sdpframe.support import Array, check_time

# Columns in a task, and in a triangular solve, which runs at half the speed of a product.
BLOCK, NARROW = 192, 48
# Up to this height, one call of LAPACK is quicker than handing tasks from thread to thread.
ALONE = 750
# Operations in one product, so that the clock is seen between them.
MOST_FLOPS = 4e9


def eliminate(panel: Array, positives: int, update: Array, spares: Array | None = None) -> bool:
    """Factor the panel in place, and take its share off the upper triangle of `update`.

    The pivots after the first `positives` are negative. False if one has the wrong sign, and
    there are no `spares` above 0 to raise it by.
    """
    width = len(panel)
    spares = np.zeros(width) if spares is None else spares
    for start, stop, sign in (0, positives, 1.0), (positives, width, -1.0):
        if start == stop:
            continue
        if sign < 0:
            np.negative(panel[start:], out=panel[start:])
        if not _factor(panel[start:stop, start:], spares[start:]):
            return False
        L, rest = panel[start:stop], ((panel[stop:, stop:], stop), (update, width))
        strips = [(M, first, k) for M, first in rest for k in range(0, len(M), BLOCK)]
        views = [(L[:, first + k :], M[k : k + BLOCK, k:]) for M, first, k in strips]
        workers.run([partial(_subtract, *pair, sign) for pair in views])
    return True


def _subtract(L: Array, target: Array, sign: float = 1.0) -> None:
    step = int(MOST_FLOPS / (2 * target.size)) + 1
    for k in range(0, len(L), step):
        check_time()
        part = L[k : k + step]
        blas.matmul(part[:, : len(target)].T, part, target, -sign, 1.0)


def _factor(panel: Array, spares: Array) -> bool:
    """Each block of columns takes off those that are done, waits for the rest, and is factored."""
    width, lag = len(panel), workers.count() - 1
    if panel.shape[1] <= ALONE:  # each pivot that is raised repeats the call that it failed in
        return (_factor_in_strips if spares[0] else _factor_narrow)(panel, spares)
    block = BLOCK if width > 8 * BLOCK else BLOCK // 2
    done = [threading.Event() for _ in range(0, width, block)]
    is_sound = [False] * len(done)

    def task(number: int) -> None:
        start = number * block
        own, taken = panel[start : start + block, start:], 0
        try:
            for earlier in range(max(number - lag - 1, 0), number):
                done[earlier].wait()
                if not is_sound[earlier]:
                    return
                _subtract(panel[taken : (earlier + 1) * block, start:], own)
                taken = (earlier + 1) * block
            is_sound[number] = _factor_in_strips(own, spares[start:])
        finally:
            done[number].set()

    workers.run([partial(task, number) for number in range(len(done))])
    return is_sound[-1]


def _factor_in_strips(panel: Array, spares: Array) -> bool:
    for k in range(0, len(panel), NARROW):
        _subtract(panel[:k, k:], panel[k : k + NARROW, k:])
        if not _factor_narrow(panel[k : k + NARROW, k:], spares[k:]):
            return False
    return True


def _factor_narrow(panel: Array, spares: Array) -> bool:
    (width, height), stride = panel.shape, panel.strides[0] // panel.itemsize
    failed, saved = np.ones(1, np.int32), panel[:, : width * bool(spares[0])].copy()
    while failed[0]:
        blas.call("potrf", panel, b"L", width, panel, stride, failed)
        if (k := failed[0] - 1) >= 0:
            if not (saved.size and spares[k] > 0 and abs(panel[k, k]) < 1e100):
                return False
            saved[k, k] += spares[k] + 2 * abs(panel[k, k]) + 1e-15 * abs(saved[k, k])
            panel[:, :width] = saved
    if height > width:
        shape = b"R", b"L", b"T", b"N", height - width, width
        blas.call("trsm", panel, *shape, 1.0, panel, stride, panel[:, width:], stride)
    return True
