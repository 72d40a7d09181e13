"""A bounded cache that threads can share."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from typing import Any, TypeVar

from pages.components.display import FITS

T = TypeVar("T")


class Recent:
    """Remembers the last few results. While one thread makes a result, others wait for it."""

    def __init__(self, size: int) -> None:
        self.size = size
        self._items: OrderedDict[Hashable, Any] = OrderedDict()
        self._making: set[Hashable] = set()
        self._changed = threading.Condition()

    @property
    def items(self) -> dict[Any, Any]:
        """The results that are remembered, by key."""
        with self._changed:
            return dict(self._items)

    def drop_oldest(self) -> None:
        """Forget the result that has gone unused the longest."""
        with self._changed:
            self._items.popitem(last=False)

    def get(self, key: Hashable, make: Callable[[], T]) -> T:
        """The result for ``key``, made now if it is not remembered."""
        with self._changed:
            while key in self._making:
                FITS.leave()  # The maker may be queueing for this thread's turn.
                self._changed.wait()
            if key in self._items:
                self._items.move_to_end(key)
                found: T = self._items[key]
                return found
            self._making.add(key)
        try:
            found = make()
            with self._changed:
                self._items[key] = found
                while len(self._items) > self.size:
                    self.drop_oldest()
            return found
        finally:
            # If it failed or its visitor left, the next who waits tries.
            with self._changed:
                self._making.remove(key)
                self._changed.notify_all()
