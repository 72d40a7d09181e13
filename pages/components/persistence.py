"""A reload loses nothing: a visitor's work stays in the server's memory.

The signed-in user finds it; or, with sign-in off, a secret in the browser's cookie.
"""

import gc
import logging
import re
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any
from urllib.parse import urlsplit

import streamlit as st

from haps_core.app.derived import SHARED_FITS
from pages.components import access, page_script
from pages.components.memory_size import weigh
from pages.components.streamlit_internals import Session
from pages.components.visitor_store import LIFETIME, Browser, VisitorStore

MAX_SHARED_BYTES = 500 * 10**6
SWEEP = 10.0  # seconds between rounds
_SET_COOKIE = """
const secure = location.protocol === "https:" ? "; Secure" : "";
window.onfocus = () => {
  document.cookie = `${name}=${secret}; Path=${base}; SameSite=Strict${secure}`;
};
window.onfocus();
"""
_LISTEN = """
window.hapsTabs ??= new BroadcastChannel(`haps ${base}`);
window.hapsTabs.onmessage = ({ data }) => {
  // Tabs that first opened at the same moment have a secret each.
  const button = data !== secret && document.querySelector(".st-key-forget button");
  if (button) button.click(); else location.replace(location.pathname);
};
"""
# A tab's storage outlives a reload and a lost connection. It holds its last session's id, which is
# sent as state, since a trigger would be lost if a click cut short the run that it starts.
_RECLAIM = f"""
export default function ({{ data: {{ id }}, setStateValue }}) {{
  if (window.hapsSeen === id) return;
  const name = `haps-tab ${{{page_script.BASE}}}`;
  // A page that another has just opened starts with a copy of that one's storage.
  const opened = opener && performance.getEntriesByType("navigation")[0]?.type === "navigate";
  const last = opened && !window.hapsSeen ? null : sessionStorage.getItem(name);
  window.hapsSeen = id;
  setStateValue("last", {{ [id]: last }});
}}
"""
_RECLAIMED = """
if (reclaimed) sessionStorage.setItem(`haps-tab ${base}`, window.hapsSeen = reclaimed);
"""
_START_AFRESH = """
if (asked) window.hapsTabs?.postMessage(secret);
location.replace(location.pathname);
"""


@dataclass(eq=False)
class Tab:
    """A session."""

    session: Session
    browser: Browser
    claims: dict[str, Any] | None  # of its sign-in, if that is on
    seen: float = field(default_factory=time.monotonic)
    asked_to_forget: bool = False

    @property
    def id(self) -> str:
        """That of the session."""
        return self.session.id


STORE = VisitorStore()
_TABS: dict[str, Tab] = {}
_SWEEPING = threading.Lock()
state = st.session_state


@contextmanager
def kept(cohort: str | None = None) -> Iterator[None]:
    """Around a run. A new session opens where its visitor was, in ``cohort`` if one is named."""
    tab = _tab()
    browser = tab.browser
    if browser.forgotten:
        _start_afresh(tab)
    STORE.use(browser)
    _reclaim(tab)
    code = _RECLAIMED + (_LISTEN if tab.claims else _SET_COOKIE + _LISTEN)
    page_script.run(code, name=_cookie(), secret=browser.secret, reclaimed=state.get("reclaimed"))
    if state.get("visitor") is not browser.visitor:
        visitor = state["visitor"] = browser.visitor
        state.update(visitor.open_tabs, selection=visitor.last_selection(cohort))
    try:
        yield
    finally:
        # Unlike reading a key, this still works in a run that is being stopped.
        if typed := state.to_dict().get("tab"):
            browser.tabs.put(tab.id, typed)
        browser.weighed = False


def _reclaim(tab: Tab) -> None:
    """After a reload, get back this tab's typed patients."""
    with st.empty():
        if "reclaimed" not in state and (kept := tab.browser.tabs.items):
            ask = st.components.v2.component("tab", js=_RECLAIM)
            sent = ask(key="reclaim", data={"id": tab.id}, on_last_change=lambda: None).get("last")
            if isinstance(sent, dict) and tab.id in sent:
                typed = kept.get(str(sent[tab.id]))
                state.update({"tab": typed} if typed else {}, reclaimed=tab.id)
        else:
            state["reclaimed"] = tab.id
    # Only a page with a timer is run again as soon as it reconnects. Otherwise the user's next edit
    # would be what starts the new session, and would be lost.
    st.fragment(lambda: None, run_every=LIFETIME)()


def notice(what: str) -> None:
    """In the sidebar: ``what`` is kept and for how long, and the button that forgets it."""
    tab: Tab = state["this tab"]
    whose, until, where = (
        ("you", "you sign out, or an hour", "In all your tabs, on any computer. Keeping")
        if tab.claims
        else (
            "this browser",
            "an hour",
            "In every tab of this browser. Keeping needs a cookie, and",
        )
    )
    with st.sidebar:
        st.caption(
            f"{what} in the server's memory, for {whose} only, until {until} after you "
            "close the app."
            if STORE.holds(tab.browser)
            else "This is too large to keep: a reload will lose it."
        )
        help = f"{where} ends early if the server stops or fills up."
        st.button("Forget it now", "forget", help, forget)


def forget() -> None:
    """Drop this visitor's work, and have their other tabs do the same."""
    tab: Tab = state["this tab"]
    tab.asked_to_forget = True
    tab.browser.visitor.jobs.stop()
    STORE.forget(tab.browser)
    for other in list(_TABS.values()):
        if other.browser is not tab.browser or other is tab:
            continue
        if other.session.is_connected:
            other.session.rerun()
        else:
            _close(other)


def shut_out() -> None:
    """Empty a session whose sign-in has ended. What was kept for its user is left as it is."""
    if tab := state.pop("this tab", None):
        _TABS.pop(tab.id, None)
        _empty(tab)


def is_open_tab(session_id: str) -> bool:
    """Whether this session has been shown the app, and not shut out since."""
    return session_id in _TABS


def _cookie() -> str:
    # Cookies ignore ports, and one at the root is also sent to an app below it.
    ports = urlsplit(st.context.url or "").port, st.get_option("server.port")
    words = [
        "haps",
        *dict.fromkeys(str(p) for p in ports if p),
        st.get_option("server.baseUrlPath"),
    ]
    return "-".join(re.findall(r"[A-Za-z0-9]+", " ".join(words)))


def _tab() -> Tab:
    if "this tab" not in state:
        if access.policy():
            claims = st.user.to_dict()
            new = Tab(Session(), STORE.open_for(access.user_key(claims)), claims)
        else:
            new = Tab(Session(), STORE.open(st.context.cookies.get(_cookie())), None)
        state["this tab"] = _TABS[new.id] = new
        if _SWEEPING.acquire(blocking=False):
            threading.Thread(target=_sweep, name="haps-sweep", daemon=True).start()
    tab: Tab = state["this tab"]
    return tab


def _empty(tab: Tab) -> None:
    for key in set(state) - {"this tab"}:
        del state[key]
    tab.session.drop_uploads()


def _start_afresh(tab: Tab) -> None:
    """Empty this session, and have every tab load anew, which clears their screens too."""
    _empty(tab)
    page_script.run(_START_AFRESH, secret=tab.browser.secret, asked=tab.asked_to_forget)
    st.info("Forgotten. Reload the page to start again.")
    st.stop()


def _close(tab: Tab) -> None:
    _TABS.pop(tab.id, None)
    tab.session.close()
    if all(other.browser is not tab.browser for other in list(_TABS.values())):
        tab.browser.visitor.jobs.stop()  # Its finished replications stay.


def shared_objects() -> dict[int, object]:
    """All that visitors share, by id. The longest unused fits are first dropped until it fits."""
    while (weighed := weigh(SHARED_FITS.items))[0] > MAX_SHARED_BYTES:
        SHARED_FITS.drop_oldest()
    return weighed[1]


def _sweep() -> None:
    dropped = False
    while True:
        time.sleep(SWEEP)
        if dropped:
            # Models hold cycles, and an idle server would never collect them.
            gc.collect()
        try:
            dropped = _check_tabs()
        except Exception:  # Expiry must go on, even under a Streamlit that the tests have not met.
            logging.getLogger(__name__).exception("A closed tab could not be emptied.")
        dropped |= STORE.sweep(shared_objects, [tab.browser for tab in list(_TABS.values())])


def _check_tabs() -> bool:
    """An open tab counts as use. Close those that are long gone, and say if there were any."""
    now, before = time.monotonic(), list(_TABS.values())
    # Once Streamlit's own time has passed, it still holds a session but no longer finds it.
    grace = st.get_option("server.disconnectedSessionTTL") - 3 * SWEEP
    for tab in before:
        if tab.session.is_connected:
            if tab.claims and not access.is_signed_in(tab.claims):
                tab.session.rerun()  # It has lapsed, so its page gives way to the sign-in page.
            tab.seen = now
            if STORE.holds(tab.browser):
                STORE.use(tab.browser)
        elif tab.browser.forgotten or now - tab.seen > grace:
            _close(tab)
    return any(tab.id not in _TABS for tab in before)
