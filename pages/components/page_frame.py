"""Routing, and what surrounds every page."""

import re
from collections.abc import Callable
from functools import partial
from importlib import import_module
from urllib.parse import urlencode, urlsplit

import streamlit as st

from haps_core import HapsError
from haps_core.app import link
from haps_core.app.visitor import Visitor
from haps_core.base.lru_cache import WAITING
from haps_core.base.option_names import without_flags
from haps_core.base.thread_warnings import quiet
from haps_core.presenting.model_text import NOTICE
from pages.components import notices, page_script, persistence, session, sidebar, sign_in
from pages.components.display import md, wait_until
from pages.components.served_model import served_model
from pages.components.session import state

CALCULATOR = "calculator"
PAGES = ("patient", "data", "model", "diagnostics", CALCULATOR, "studies", "learn")
_LESS_MARGIN = """
[data-testid=stMainBlockContainer] { padding: 3rem 2.5rem 2rem }
@media (max-width: 640px) {
  [data-testid=stMainBlockContainer] { padding: 3rem 1rem 2rem }
  [data-testid=stMain] h1 { font-size: 1.4rem }
}
"""
# Streamlit's own call would add a step to the browser's history at every change.
_SET_QUERY = 'history.replaceState(history.state, "", `${location.pathname}?${query}`);'


def route() -> None:
    """Show the page that the address asks for; Patient at the root."""
    WAITING.set(wait_until)
    is_admitted = sign_in.is_admitted()
    alone = is_admitted and served_model() is not None
    st.set_page_config("HAPS", layout="wide", initial_sidebar_state=200 if alone else 260)
    st.html(f"<style>{_LESS_MARGIN} {page_script.UNSEEN} {notices.STYLE}</style>")
    if not is_admitted:
        _only_page(sign_in.show)()
    elif alone:
        _calculator_alone()
    else:
        _whole_app()


def _whole_app() -> None:
    root = st.Page(partial(show_page, PAGES[0]), title="HAPS", default=True, visibility="hidden")
    pages = [
        st.Page(partial(show_page, name), title=name.capitalize(), url_path=name) for name in PAGES
    ]
    chosen = st.navigation([root, *pages])
    # Only a session's first address is a link. Later ones lag behind the controls.
    query = st.query_params.to_dict()
    if not chosen.url_path:
        name, query = ("", query) if query else sign_in.interrupted_link()
        state.setdefault("link", query)
        st.switch_page(pages[PAGES.index(name) if name in PAGES else 0])
    asked = state.setdefault("link", query)
    with persistence.kept(asked.get("cohort")):
        above = st.empty()
        sign_in.account()
        if chosen.url_path != CALCULATOR:
            if asked and (problem := _follow(asked, chosen.url_path)):
                with above.container():
                    st.space("xxsmall")  # The header overlaps the page's first line.
                    st.warning(problem)
            state["link"] = {}
            sidebar.show(chosen.url_path)
            _write_link(chosen.url_path)
        persistence.notice("Your files, model and typed patient stay")
        chosen.run()


def _follow(asked: dict[str, str], page: str) -> str:
    visitor = session.visitor()
    followed = link.follow(visitor, session.selection(), asked)
    now = link.query(visitor, followed.selection, page, followed.lesson or "1")
    notice = notices.ELSEWHERE if followed.is_reload and now != asked else followed.discard
    state.update(selection=followed.selection, notice=notice, seen=visitor.workspace)
    state.update({"lesson": followed.lesson} if followed.lesson else {})
    return followed.problem


def _write_link(page: str) -> None:
    query = link.query(session.visitor(), session.selection(), page, state.get("lesson", "1"))
    addresses = session.visitor().addresses
    if state.get("address") in addresses:
        addresses.remove(state["address"])
    addresses.append(query)
    state["address"] = query
    # Streamlit clears the address when a page is chosen, so each run writes it.
    state["runs"] = state.get("runs", 0) + 1
    page_script.run(_SET_QUERY, query=urlencode(query, safe=","), run=state["runs"])


def _only_page(show: Callable[[], None]) -> Callable[[], None]:
    """Put one page at whatever address is asked for. Gives what draws it."""
    page = partial(st.Page, show, title="HAPS")
    path = urlsplit(st.context.url or "").path.rstrip("/").rpartition("/")[2]
    named = [page(url_path=path)] if re.fullmatch(r"[\w.-]+", path) else []
    pages = [page(default=True, url_path="the only page"), *named]
    return st.navigation(pages, position="hidden").run


def _calculator_alone() -> None:
    draw = _only_page(partial(show_page, CALCULATOR))
    with persistence.kept():
        sign_in.account()
        persistence.notice("What you type stays")
        draw()


def show_page(name: str) -> None:
    """Draw a page, or the reason why it cannot be drawn."""
    notices.show(name)
    try:
        # The pages show a model's notes themselves, and have a control for each option.
        with quiet(), without_flags():
            import_module(f"pages.{name}").show()
    except HapsError as error:
        st.error(md(error))
        if name != CALCULATOR:
            reset = (Visitor.reset_settings, session.selection().cohort)
            st.button("Go back to the default settings", on_click=session.change, args=reset)
    st.caption(NOTICE)
