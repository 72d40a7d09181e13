"""The library's error and warning."""

from numbers import Real


class HapsError(ValueError):
    """Input that HAPS cannot use. The message names the cause and the remedy."""


class MissingPackageError(HapsError):
    """A learner was chosen whose package is not installed, or does not load."""


class HapsWarning(UserWarning):
    """A fallback or a weak calibration: there is a result, but not quite the one asked for."""


def require_positive(**settings: float) -> None:
    """Refuse a learner's setting that is not above 0."""
    for name, value in settings.items():
        if not (isinstance(value, Real) and value > 0):
            raise HapsError(f"{name} is {value!r}. Give a number above 0.")
