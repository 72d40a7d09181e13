"""A bounded cache that threads can share."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from contextvars import ContextVar
from typing import Any, TypeVar

T = TypeVar("T")
# How this thread waits for another's result. It is given ``Event.wait``, and may raise to give up.
WAITING: ContextVar[Callable[[Any], object]] = ContextVar("waiting", default=lambda wait: wait())


class Recent:
    """Remembers the last few results. While one thread makes a result, others wait for it."""

    def __init__(self, size: int) -> None:
        self.size = size
        self._items: OrderedDict[Hashable, Any] = OrderedDict()
        self._making: dict[Hashable, threading.Event] = {}
        self._lock = threading.RLock()

    @property
    def items(self) -> dict[Any, Any]:
        """The results that are remembered, by key."""
        with self._lock:
            return dict(self._items)

    def drop_oldest(self) -> None:
        """Forget the result that has gone unused the longest."""
        with self._lock:
            self._items.popitem(last=False)

    def put(self, key: Hashable, result: T) -> T:
        """Remember a result, in place of any other for this key, and give it back."""
        with self._lock:
            self._items[key] = result
            while len(self._items) > self.size:
                self.drop_oldest()
        return result

    def get(self, key: Hashable, make: Callable[[], T]) -> T:
        """The result for ``key``, made now if it is not remembered."""
        while True:
            with self._lock:
                if key in self._items:
                    self._items.move_to_end(key)
                    found: T = self._items[key]
                    return found
                if (under_way := self._making.get(key)) is None:
                    self._making[key] = threading.Event()
                    break
            WAITING.get()(under_way.wait)
        try:
            return self.put(key, make())
        finally:
            # If it failed or its visitor left, the next who waits tries.
            with self._lock:
                self._making.pop(key).set()
