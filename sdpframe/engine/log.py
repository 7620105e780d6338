"""The iteration log, written through `logging`."""

import logging
import sys
import threading

from sdpframe.data import Record

logger = logging.getLogger("sdpframe")

HEADER = (
    f"{'iter':>6} {'seconds':>8} {'objective':>15} {'dual objective':>15} "
    f"{'r_P':>8} {'r_D':>8} {'gap':>8} {'sigma':>8} {'rank X':>6} {'rank Z':>6}"
)
# Besides the early iterations and the round numbers, one is logged after this long a silence.
SILENCE_SECONDS = 2.0
_printing = threading.Lock()


class Log:
    """Logs at level INFO; the lines of the table carry `table=True` on their records."""

    def __init__(self, verbose: bool) -> None:
        self.verbose, self._last = verbose, (0, 0.0)

    @property
    def is_on(self) -> bool:
        return self.verbose or logger.isEnabledFor(logging.INFO)

    def say(self, line: str, *, table: bool = False) -> None:
        if self.is_on:
            logger.info("%s", line, extra={"table": table})
            if self.verbose:
                with _printing:
                    print(line, file=sys.stderr)

    def parts(self, names: dict[str, str]) -> None:
        self.say("Using " + ", ".join(f"{k}={name}" for k, name in names.items() if name != "none"))
        self.say(HEADER, table=True)

    def iteration(self, record: Record, *, last: bool = False) -> None:
        if not self.is_on:
            return
        k, (shown, when) = record.iteration, self._last
        is_round = k % 10 ** (len(str(k)) - 1) == 0
        if k > shown and (last or is_round or record.seconds > when + SILENCE_SECONDS):
            self._last = k, record.seconds
            self.say(_line(record), table=True)


def _line(r: Record) -> str:
    x_rank, z_rank = (str(rank) if rank >= 0 else "-" for rank in (r.x_rank, r.z_rank))
    return (
        f"{r.iteration:6d} {r.seconds:8.2f} {r.objective:15.7e} {r.dual_objective:15.7e} "
        f"{r.primal:8.1e} {r.dual:8.1e} {r.gap:8.1e} {r.sigma:8.1e} {x_rank:>6} {z_rank:>6}"
    )
