"""A reload loses nothing: a cookie's secret finds this browser's work in the server's memory."""

import gc
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from typing import Any
from urllib.parse import urlsplit

import streamlit as st
from streamlit import runtime
from streamlit.delta_generator import DeltaGenerator
from streamlit.runtime.scriptrunner import get_script_run_ctx
from streamlit.runtime.state import SessionState

from pages.components import script, snapshot
from pages.components.store import LIFETIME, Browser, Store

SWEEP = 10.0  # seconds between rounds
_SET_COOKIE = """
const secure = location.protocol === "https:" ? "; Secure" : "";
window.onfocus = () => { document.cookie = `${name}=${secret}; Path=/; SameSite=Strict${secure}` };
window.onfocus();
window.hapsTabs ??= new BroadcastChannel("haps");
window.hapsTabs.onmessage = ({ data }) => {
  // Tabs that first opened at the same moment have a secret each.
  const button = data !== secret && document.querySelector(".st-key-forget button");
  if (button) button.click(); else location.replace(location.pathname);
};
"""
# A tab's storage outlives a reload and a lost connection. It holds its last session's id.
_RECLAIM = """
export default function ({ data: { name, id, reclaimed }, setTriggerValue }) {
  // A page that another has just opened starts with a copy of that one's storage.
  const opened = opener && performance.getEntriesByType("navigation")[0]?.type === "navigate";
  const last = opened && !window.hapsSeen ? null : sessionStorage.getItem(name);
  window.hapsSeen = true;
  if (!last || last === id || last === reclaimed) sessionStorage.setItem(name, id);
  else setTriggerValue("last", last);
}
"""
_START_AFRESH = "window.hapsTabs?.postMessage(secret); location.replace(location.pathname);"


@dataclass(eq=False)
class Tab:
    """A session. ``saved`` is its state as last passed on, and None until it has been restored."""

    id: str
    browser: Browser
    saved: dict[str, Any] | None = None
    seen: float = field(default_factory=time.monotonic)


STORE = Store()
_TABS: dict[str, Tab] = {}
_SWEEPING, _SAVING = threading.Lock(), threading.Lock()
state = st.session_state


@contextmanager
def kept(cohort: str | None = None) -> Iterator[DeltaGenerator]:
    """Around a run. A new session gets what was kept, as it was for ``cohort`` if one is named.

    Gives a place for a message above the page.
    """
    tab = _tab()
    browser = tab.browser
    if browser.forgotten:
        _start_afresh(tab)
    STORE.use(browser)
    script.run(_SET_COOKIE, name=_cookie_name(), secret=browser.secret)
    waiting, has_turn = st.empty(), browser.turns.take(tab.id, 0.5)
    while not has_turn:
        waiting.info("Waiting for work in another tab of this browser.")
        has_turn = browser.turns.take(tab.id, 0.5)
    try:
        waiting.empty()
        if tab.saved is None:
            state.update(snapshot.restored(browser.values, cohort))
            tab.saved = snapshot.take(state.to_dict(), tab.id)
        yield waiting
    finally:
        try:
            _save(tab)
        finally:
            browser.turns.give_back()


def reclaim_tab() -> None:
    """After a reload, get back this tab's typed patient. Call it before showing one."""
    key = "reclaim"
    if (tab := state.get("this tab")) is None:
        return

    def reclaim() -> None:
        if (last := state[key].get("last")) and "reclaimed" not in state:
            state.update(snapshot.of_tab(tab.browser.values, str(last)), reclaimed=last)

    data = {"name": _cookie_name(), "id": tab.id, "reclaimed": state.get("reclaimed")}
    st.components.v2.component("tab", js=_RECLAIM)(key=key, data=data, on_last_change=reclaim)
    # Only a page with a timer is run again as soon as it reconnects. Otherwise the user's next edit
    # would be what starts the new session, and would be lost.
    st.fragment(lambda: None, run_every=LIFETIME)()


def notice(what: str) -> None:
    """In the sidebar: ``what`` is kept and for how long, and the button that forgets it."""
    browser = state["this tab"].browser
    with st.sidebar:
        st.caption(
            f"{what} in the server's memory, for this browser only, until an hour after you "
            "close the app."
            if STORE.holds(browser)
            else "This is too large to keep: a reload will lose it."
        )
        st.button(
            "Forget it now", "forget", on_click=_forget,
            help="In every tab of this browser. Keeping needs a cookie, and ends early if the "
            "server stops or fills up.",
        )  # fmt: skip


def _cookie_name() -> str:
    # Cookies ignore ports, so two apps on one computer would overwrite each other's.
    port = urlsplit(st.context.url or "").port or st.get_option("server.port")
    return f"haps-{port}"


def _tab() -> Tab:
    if "this tab" not in state:
        context = get_script_run_ctx()
        assert context is not None
        browser = STORE.open(st.context.cookies.get(_cookie_name()))
        state["this tab"] = _TABS[context.session_id] = Tab(context.session_id, browser)
        if _SWEEPING.acquire(blocking=False):
            threading.Thread(target=_sweep, name="haps-sweep", daemon=True).start()
    tab: Tab = state["this tab"]
    return tab


def _save(tab: Tab) -> None:
    with _SAVING:
        # Unlike reading a key, this still works in a run that is being stopped.
        whole: dict[Any, Any] = state.to_dict()
        browser = tab.browser
        if tab.saved is not None and "this tab" in whole and not browser.forgotten:
            now = snapshot.take(whole, tab.id)
            browser.values = snapshot.merge(browser.values, tab.saved, now)
            tab.saved, browser.weighed = now, False


def _forget() -> None:
    tab = state["this tab"]
    with _SAVING:
        STORE.forget(tab.browser)
    for other in list(_TABS.values()):
        if other.browser is tab.browser and other is not tab:
            _close(other)


def _start_afresh(tab: Tab) -> None:
    """Empty this session, and have every tab load anew, which clears their screens too."""
    for key in set(state) - {"this tab"}:
        del state[key]
    tab.saved = None
    if context := get_script_run_ctx():
        context.uploaded_file_mgr.remove_session_files(tab.id)
    script.run(_START_AFRESH, secret=tab.browser.secret)
    st.info("Forgotten. Reload the page to start again.")
    st.stop()


def _close(tab: Tab) -> None:
    """Streamlit would hold a closed tab's state and uploads until some later request."""
    _TABS.pop(tab.id, None)
    server = runtime.get_instance()

    def close() -> None:
        found = server._session_mgr.get_session_info(tab.id)
        server.close_session(tab.id)
        if found:
            # The server's loop still refers to the last session that it served. Its state's own
            # ``clear`` would leave the widgets' callbacks, and the data that those hold.
            SessionState.__init__(found.session.session_state)
            found.session._fragment_storage.clear()

    # A session may be closed only on the server's own loop. None of this has a public name.
    # If a later Streamlit renames it, its own expiry takes over, and the sweep must go on.
    with suppress(AttributeError):
        server._get_async_objs().eventloop.call_soon_threadsafe(close)


def _sweep() -> None:
    dropped = False
    while True:
        time.sleep(SWEEP)
        if dropped:
            # Models hold cycles, and an idle server would never collect them.
            gc.collect()
        dropped = runtime.exists() and _check_tabs()
        dropped |= STORE.sweep()


def _check_tabs() -> bool:
    """An open tab counts as use. Close those that are long gone, and say if there were any."""
    server, now, before = runtime.get_instance(), time.monotonic(), list(_TABS.values())
    # Once Streamlit's own time has passed, it still holds a session but no longer finds it.
    grace = st.get_option("server.disconnectedSessionTTL") - 3 * SWEEP
    for tab in before:
        if server.is_active_session(tab.id):
            tab.seen = now
            STORE.weigh(tab.browser)
            if STORE.holds(tab.browser):
                STORE.use(tab.browser)
        elif tab.browser.forgotten or now - tab.seen > grace:
            _close(tab)
    return any(tab.id not in _TABS for tab in before)
