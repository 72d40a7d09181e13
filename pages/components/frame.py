"""Routing, and what surrounds every page."""

import warnings
from functools import partial
from importlib import import_module

import streamlit as st

from haps_core import HapsError, HapsWarning
from haps_core.words import NOTICE
from pages.components import session, sidebar
from pages.components.display import md

PAGES = ("patient", "data", "model", "diagnostics", "studies", "learn")
_LESS_MARGIN = "<style>[data-testid=stMainBlockContainer] { padding: 3rem 2.5rem 2rem }</style>"

# The pages show a model's notes themselves.
warnings.filterwarnings("ignore", category=HapsWarning)


def route() -> None:
    """Show the page that the address asks for; Patient at the root."""
    st.set_page_config(page_title="HAPS", layout="wide", initial_sidebar_state=260)
    st.html(_LESS_MARGIN)
    root = st.Page(partial(show_page, PAGES[0]), title="HAPS", default=True, visibility="hidden")
    pages = [
        st.Page(partial(show_page, name), title=name.capitalize(), url_path=name) for name in PAGES
    ]
    chosen = st.navigation([root, *pages])
    if not chosen.url_path:
        st.switch_page(pages[0])
    sidebar.show()
    chosen.run()


def show_page(name: str) -> None:
    """Draw a page, or the reason why it cannot be drawn."""
    try:
        import_module(f"pages.{name}").show()
    except HapsError as error:
        st.error(md(error))
        st.button("Go back to the default settings", on_click=session.reset)
    st.caption(NOTICE)
