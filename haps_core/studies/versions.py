"""Which versions computed a study's results."""

from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import cache
from importlib import metadata
from typing import Any

from haps_core.version import __version__

LIBRARIES = (
    *("numpy", "scipy", "pandas", "scikit-learn", "scikit-survival", "lifelines", "autograd"),
    *("xgboost", "xgboost-cpu", "jax", "jaxlib", "equinox", "optax"),
)


@cache
def installed() -> dict[str, str]:
    """The versions of HAPS and of the numeric libraries in this process."""
    found = {"haps": __version__}
    for name in LIBRARIES:
        with suppress(metadata.PackageNotFoundError):
            found[name] = metadata.version(name)
    return found


def doubtful(results: Sequence[Mapping[str, Any]]) -> Counter[str]:
    """Replications by the versions that set them apart; empty if all are known and alike."""
    recorded = [result.get("versions") for result in results]
    known = [each for each in recorded if each]
    names = sorted({name for each in known for name in each})
    differing = [name for name in names if len({each.get(name) for each in known}) > 1]
    if not differing and len(known) == len(recorded):
        return Counter()
    return Counter(
        ", ".join(f"{name} {each.get(name, 'absent')}" for name in differing or ["haps"])
        if each
        else "unknown versions"
        for each in recorded
    )
