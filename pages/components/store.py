"""What the server remembers for each browser: in memory, bounded, and for a time."""

import gc
import io
import secrets
import sys
import threading
import time
from collections import OrderedDict
from collections.abc import Callable
from dataclasses import dataclass, field
from types import FunctionType, ModuleType
from typing import Any

import numpy as np
import pandas as pd

LIFETIME = 3600.0  # seconds
MAX_BROWSERS = 50
MAX_BYTES = 2 * 10**9
_OBJECT = 60  # bytes of a short string


class Turns:
    """Lets one tab at a time use a browser's models. A tab never waits for its own earlier run."""

    def __init__(self) -> None:
        self._free = threading.Condition()
        self._runs: list[str] = []

    def take(self, tab: str, patience: float) -> bool:
        """Whether the turn came within ``patience`` seconds. If so, it must be given back."""
        with self._free:
            if came := self._free.wait_for(lambda: self._runs[:1] in ([], [tab]), patience):
                self._runs.append(tab)
            return came

    def give_back(self) -> None:
        """End one run."""
        with self._free:
            self._runs.pop()
            self._free.notify_all()


@dataclass(eq=False)
class Browser:
    """One browser's ``values``, which only its ``secret`` finds."""

    secret: str = field(default_factory=lambda: secrets.token_urlsafe(32), repr=False)
    values: dict[str, Any] = field(default_factory=dict, repr=False)
    turns: Turns = field(default_factory=Turns)
    seen: float = 0.0
    size: int = 0
    weighed: bool = True
    forgotten: bool = False


class Store:
    """The browsers, the longest unused first."""

    def __init__(
        self,
        max_browsers: int = MAX_BROWSERS,
        max_bytes: int = MAX_BYTES,
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self.max_browsers, self.max_bytes, self.clock = max_browsers, max_bytes, clock
        self._browsers: OrderedDict[str, Browser] = OrderedDict()
        self._lock = threading.RLock()

    def open(self, secret: str | None) -> Browser:
        """The browser that was issued this secret, or else a new one with a secret of its own."""
        with self._lock:
            found = self._browsers.get(secret or "")
            if found is None or self._expired(found):
                found = Browser()
            self.use(found)
            return found

    def use(self, browser: Browser) -> None:
        """Start its time afresh. One that was pushed out while a tab was open comes back."""
        with self._lock:
            if browser.forgotten or browser.size > self.max_bytes:
                return
            browser.seen = self.clock()
            self._browsers[browser.secret] = browser
            self._browsers.move_to_end(browser.secret)
            self._trim()

    def holds(self, browser: Browser) -> bool:
        """Whether a reload would find it."""
        return self._browsers.get(browser.secret) is browser

    def forget(self, browser: Browser) -> None:
        """Empty it for good. The secret stays valid, so that its tabs start afresh together."""
        with self._lock:
            browser.forgotten, browser.values = True, {}
            self.use(Browser(browser.secret))

    def weigh(self, browser: Browser) -> None:
        """Update its size, if it has been used since the last time."""
        if not browser.weighed:
            browser.weighed = True
            browser.size = size_of(browser.values)

    def sweep(self) -> bool:
        """Drop whatever has expired or does not fit, and say whether there was any."""
        with self._lock:
            before = list(self._browsers.values())
        for browser in before:
            self.weigh(browser)
        with self._lock:
            for browser in list(self._browsers.values()):
                if self._expired(browser) or browser.size > self.max_bytes:
                    del self._browsers[browser.secret]
            self._trim()
            return not all(map(self.holds, before))

    def _expired(self, browser: Browser) -> bool:
        return self.clock() - browser.seen >= LIFETIME

    def _trim(self) -> None:
        kept = self._browsers
        while len(kept) > self.max_browsers or sum(b.size for b in kept.values()) > self.max_bytes:
            kept.popitem(last=False)


def size_of(value: object) -> int:
    """Roughly the bytes of everything that ``value`` holds."""
    total, waiting = 0, [value]
    seen: dict[int, object] = {}
    while waiting:
        each = waiting.pop()
        if id(each) in seen or isinstance(each, type | ModuleType | FunctionType):
            continue
        seen[id(each)] = each
        if isinstance(each, np.ndarray):
            if isinstance(each.base, np.ndarray):
                waiting.append(each.base)
            else:
                total += each.nbytes + _OBJECT * each.size * each.dtype.hasobject
        elif isinstance(each, io.BytesIO):
            total += len(each.getvalue())
        elif isinstance(each, pd.arrays.ArrowExtensionArray):
            total += each.nbytes
        else:
            plain = isinstance(each, str | bytes | bytearray | list | tuple | dict | set)
            total += sys.getsizeof(each) if plain else _OBJECT
            waiting += gc.get_referents(each)
    return total
