"""The exit statuses."""

from enum import IntEnum


class Exit(IntEnum):
    SUCCESS = 0  # for a solve: optimal, infeasible or unbounded
    NO_VERDICT = 1
    BAD_INPUT = 2
    CTRL_C = 130
