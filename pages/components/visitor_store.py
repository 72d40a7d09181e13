"""What the server remembers for each browser or user: in memory, bounded, and for a time."""

import secrets
import threading
import time
from collections import OrderedDict
from collections.abc import Callable, Container, Iterable
from dataclasses import dataclass, field

from haps_core.app.visitor import Visitor
from haps_core.base.lru_cache import Recent
from pages.components.memory_size import weigh
from pages.components.session import new_visitor

LIFETIME = 3600.0  # seconds
MAX_BROWSERS, MAX_TABS = 50, 30
MAX_BYTES = 2 * 10**9


@dataclass(eq=False)
class Browser:
    """One browser's work, which only its ``secret`` finds; or all of a user's."""

    secret: str = field(default_factory=lambda: secrets.token_urlsafe(32), repr=False)
    visitor: Visitor = field(default_factory=new_visitor, repr=False)
    tabs: Recent = field(default_factory=lambda: Recent(MAX_TABS))  # typed patients, by session
    seen: float = 0.0
    size: int = 0
    weighed: bool = True
    forgotten: bool = False


class VisitorStore:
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
        return self._open(secret or "", Browser())

    def open_for(self, user: str) -> Browser:
        """That of a signed-in user. No cookie is consulted while sign-in is on."""
        return self._open(user, Browser(user))

    def _open(self, secret: str, new: Browser) -> Browser:
        with self._lock:
            found = self._browsers.get(secret)
            if found is None or self._expired(found):
                found = new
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
            browser.forgotten, browser.visitor, browser.tabs = True, new_visitor(), Recent(0)
            self.use(Browser(browser.secret))

    def sweep(
        self, shared: Callable[[], Container[int]] = set, others: Iterable[Browser] = ()
    ) -> bool:
        """Drop whatever has expired or does not fit, and say whether there was any.

        Those that have changed are weighed first, with any ``others``, which may have shrunk enough
        to come back. The objects whose ids are ``shared`` count for none of them.
        """
        with self._lock:
            before = list(self._browsers.values())
        if changed := [each for each in {*before, *others} if not each.weighed]:
            free = shared()
            for browser in changed:
                browser.weighed = True
                browser.size = weigh([browser.visitor, browser.tabs], free)[0]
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
