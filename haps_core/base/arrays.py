"""Array types, and small helpers on arrays."""

from collections.abc import Iterator
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]
Times = float | Floats  # one for everyone, or (patients,)

BLOCK = 2000
LONG_SEARCH = 10_000  # values, among which a search in random order is slower than sorting first


def blocks(n: int, size: int = BLOCK) -> Iterator[slice]:
    """Cut ``n`` patients into blocks, so that a patients-by-levels matrix stays small."""
    return (slice(first, min(first + size, n)) for first in range(0, n, size))


def column(times: Times) -> Floats:
    """One time or each patient's, as (patients or 1, 1)."""
    return np.reshape(times, (-1, 1))


def positions(ordered: Floats, values: Floats, side: Literal["left", "right"]) -> Ints:
    """As ``np.searchsorted``, and quicker where ``ordered`` is long."""
    if len(ordered) < LONG_SEARCH:
        return np.searchsorted(ordered, values, side)
    flat = np.ravel(values)
    order, found = np.argsort(flat), np.empty(len(flat), np.intp)
    found[order] = np.searchsorted(ordered, flat[order], side)
    return found.reshape(np.shape(values))


def repeated(text: str, n: int) -> NDArray[Any]:
    """``n`` references to one string. Given a bare string, ``np.full`` makes a copy for each."""
    return np.full(n, np.array(text, object))


def centre_and_spread(x: Floats) -> tuple[Floats, Floats]:
    """Each column's mean and SD. A constant column's is infinite, so it standardises to 0."""
    centre, spread = x.mean(axis=0), x.std(axis=0)
    return centre, np.where(spread > 1e-10 * np.abs(centre), spread, np.inf)


def independent_columns(gram: Floats, scale: float) -> Bools:
    """Columns, in order, that the earlier ones do not determine. ``scale`` is a full diagonal."""
    rest = gram.copy()
    keep = np.zeros(len(rest), bool)
    for j in range(len(rest)):
        keep[j] = rest[j, j] > 1e-9 * scale
        if keep[j]:
            rest -= np.outer(rest[:, j], rest[j]) / rest[j, j]
    return keep
