"""Silencing warnings in one thread only.

``warnings.catch_warnings`` swaps the filters of the whole process. When threads overlap, as the
app's sessions do, one thread's filters can stay in place for good.
"""

import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from contextvars import ContextVar
from typing import Any

from haps_core.base.errors import HapsWarning

_OWN, _ALL = ContextVar("own_silenced", default=False), ContextVar("all_silenced", default=False)
_LIFELINES = threading.RLock()  # It is not known to be safe for threads.
_PATCH_LIFELINES = threading.Event()


def warn(message: object, stacklevel: int = 2) -> None:
    """Raise a :class:`HapsWarning`, unless this thread is :func:`quiet`."""
    if not _OWN.get():
        warnings.warn(str(message), HapsWarning, stacklevel=stacklevel + 1)


@contextmanager
def quiet() -> Iterator[None]:
    """No :class:`HapsWarning` from this thread, for a caller that shows the notes itself."""
    token = _OWN.set(True)
    try:
        yield
    finally:
        _OWN.reset(token)


class _WhileSilenced:
    """Stands in a filter for the pattern of the message. It matches nothing in other threads."""

    pattern = "(?!)"  # matches nothing, for scikit-learn, which copies the filters to its workers

    def match(self, _: str) -> bool:
        return _ALL.get()


# It stays among the filters. pandas saves and restores them in other threads, so an entry that came
# and went could be lost while it was needed.
_SILENCING = ("ignore", _WhileSilenced(), Warning, None, 0)
_FILTERS = threading.Lock()


@contextmanager
def silenced() -> Iterator[None]:
    """No warning at all from this thread, for a library whose result is checked anyway."""
    with _FILTERS:
        filters: Any = warnings.filters
        if filters[:1] != [_SILENCING]:
            filters[:] = [_SILENCING, *(each for each in filters if each != _SILENCING)]
    token = _ALL.set(True)
    try:
        yield
    finally:
        _ALL.reset(token)


class _WarningsForLifelines:
    """The ``warnings`` module, except that it does nothing in a silenced thread."""

    def __getattr__(self, name: str) -> Any:
        if _ALL.get() and name in ("catch_warnings", "simplefilter", "filterwarnings", "warn"):
            return lambda *_, **__: nullcontext()
        return getattr(warnings, name)


def patch_lifelines() -> None:
    """Keep lifelines, once it is used, from ignoring every warning of the process.

    It would do so only for a moment, but pandas in another thread can make that last for good.
    This changes lifelines' modules, so it is for a process of our own, such as the app's.
    """
    _PATCH_LIFELINES.set()


@contextmanager
def calling_lifelines() -> Iterator[None]:
    """As :func:`silenced`, and in one thread at a time."""
    if _PATCH_LIFELINES.is_set():
        for name, module in list(sys.modules.items()):
            if name.startswith("lifelines.") and vars(module).get("warnings") is warnings:
                vars(module)["warnings"] = _WarningsForLifelines()
    with _LIFELINES, silenced():
        yield
