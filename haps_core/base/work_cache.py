"""A cache of slow, repeatable work, which threads share and whose memory is bounded."""

import threading
from collections import deque
from collections.abc import Callable, Hashable, Iterable
from typing import Any, TypeVar, cast
from weakref import WeakValueDictionary

T = TypeVar("T")
SPARE_SHELVES = 12  # enough to go back and forth among several τ without fitting again


class Shelf(dict[Hashable, Any]):
    """Results that are freed together, such as all the models of one landmark."""


class WorkCache:
    """Results by key, each of which must follow from its key alone.

    A shelf lasts while someone holds it, or while it is among the newest few. The shelf named None
    lasts as long as the cache. The lock guards only the look-ups, so a thread waits for nothing
    but the very result that it needs.
    """

    def __init__(self, shelves: dict[Hashable, Shelf] | None = None) -> None:
        self._lock = threading.Lock()
        self._lasting = (shelves or {}).get(None, Shelf())
        self._shelves = WeakValueDictionary({**(shelves or {}), None: self._lasting})
        self._spare: deque[Shelf] = deque(maxlen=SPARE_SHELVES)
        self._under_way: dict[Hashable, threading.Event] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        with self._lock:
            return type(self), (dict(self._shelves),)

    def hold(self, names: Iterable[Hashable]) -> tuple[Shelf, ...]:
        """Return the named shelves, which last for as long as the caller keeps them."""
        with self._lock:
            return tuple(map(self._shelf, names))

    def free(self, keeping: Iterable[Hashable]) -> None:
        """Free the shelves that nobody holds, apart from the named ones."""
        with self._lock:
            self._spare = deque(list(map(self._shelf, keeping)), SPARE_SHELVES)

    def get(
        self, key: Hashable, make: Callable[[], T], shelf: Hashable = None, *, wait: bool = True
    ) -> T:
        """Return the result for ``key``, making it if need be. If ``make`` raises, nothing is kept.

        A thread waits for another that is making the same result. Work that calls a ``progress``
        function sets ``wait`` to False, so that no thread depends on another caller's function.
        """
        done = threading.Event()
        try:
            while True:
                with self._lock:
                    results = self._shelf(shelf)
                    if key in results:
                        return cast(T, results[key])
                    maker = self._under_way.setdefault((shelf, key), done) if wait else done
                if maker is done:
                    break
                maker.wait()
            result = make()
            with self._lock:
                return cast(T, results.setdefault(key, result))
        finally:
            with self._lock:
                if self._under_way.get((shelf, key)) is done:
                    del self._under_way[shelf, key]
            done.set()

    def _shelf(self, name: Hashable) -> Shelf:
        shelf = self._shelves.get(name)
        if shelf is None:
            self._shelves[name] = shelf = Shelf()
            self._spare.append(shelf)
        return shelf
