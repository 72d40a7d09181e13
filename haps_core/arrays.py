"""Array types, and helpers for arrays too large to hold at once."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]

BLOCK = 2000


def blocks(n: int) -> Iterator[slice]:
    """Cut ``n`` patients into blocks, so that a patients-by-levels matrix stays small."""
    return (slice(first, min(first + BLOCK, n)) for first in range(0, n, BLOCK))
