"""How much a note matters."""

from collections.abc import Callable
from enum import IntEnum


class Severity(IntEnum):
    """What a note does to the verdict on the ranges that it concerns."""

    REMARK = 0  # nothing
    CAUTION = 1  # "Use with care"
    GRAVE = 2  # "Not supported"


REMARK, CAUTION, GRAVE = Severity
# By kind: its severity, and what puts its facts into words.
Kinds = dict[str, tuple[Severity, Callable[..., str]]]
