"""``functools.cached_property`` as it is from Python 3.12 on.

In 3.11 all instances of a class share one lock, so one visitor's large cohort would hold up the
same step for everyone else's.
"""

import functools
import sys
from contextlib import nullcontext
from typing import TYPE_CHECKING

if TYPE_CHECKING or sys.version_info >= (3, 12):
    from functools import cached_property
else:

    class cached_property(functools.cached_property):
        """Computed on first use, and then kept."""

        def __init__(self, function: object) -> None:
            super().__init__(function)
            self.lock = nullcontext()


__all__ = ["cached_property"]
