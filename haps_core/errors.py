"""The library's error and warning."""


class HapsError(ValueError):
    """Input that HAPS cannot use. The message names the cause and the remedy."""


class HapsWarning(UserWarning):
    """A fallback or a weak calibration: there is a result, but not quite the one asked for."""
