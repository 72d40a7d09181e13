"""The page that stands in front of all others while sign-in is on, and signing out."""

from urllib.parse import parse_qsl, unquote

import streamlit as st

from haps_core import HapsError
from haps_core.presenting.model_text import NOTICE
from pages.components import access, page_script, persistence
from pages.components.display import md

# The provider sends everyone back to the app's root, which would lose a link.
_LINK = "haps-link"
_REMEMBER = """
const link = encodeURIComponent(location.pathname.slice(base.length) + location.search);
const secure = location.protocol === "https:" ? "; Secure" : "";
document.cookie = `${name}=${link}; Path=${base}; SameSite=Strict; Max-Age=${seconds}${secure}`;
"""
FAILED = "sign-in"  # the query parameter that names one of the FAILURES
FAILURES = {
    "cancelled": "The sign-in was cancelled, or your provider refused it. Sign in again. If you "
    "did not cancel, ask whoever runs the app to give your account access.",
    "stale": "That sign-in took too long, or was begun in another browser. Sign in again, with "
    "cookies allowed for this site.",
    "provider": "Your provider could not complete the sign-in. Try again. If it fails again, tell "
    "whoever runs the app: its log says why.",
}


def is_admitted() -> bool:
    """Whether this visitor may use the app. Everyone may while sign-in is off."""
    try:
        policy = access.policy()
    except HapsError:
        return False
    claims = st.user.to_dict()
    return policy is None or (access.is_signed_in(claims) and not policy.refusal(claims))


def interrupted_link() -> tuple[str, dict[str, str]]:
    """The page and the query that a visitor had asked for when they were sent to sign in."""
    link = st.context.cookies.get(_LINK, "") if access.policy() else ""
    page, _, query = unquote(link).partition("?")
    return page, dict(parse_qsl(query, keep_blank_values=True))


def show() -> None:
    """All that a visitor who is not admitted gets. It names no model and no cohort."""
    persistence.shut_out()
    st.title("Sign in to HAPS", anchor=False)
    try:
        policy = access.policy()
    except HapsError as error:
        st.error(md(f"This app is not set up correctly. Tell whoever runs it: {error}"))
        return
    assert policy is not None
    if access.is_signed_in(claims := st.user.to_dict()):
        st.error(md(f"{policy.refusal(claims)} Ask whoever runs the app, or use another account."))
        st.button("Sign out", on_click=st.logout)
    else:
        st.markdown(f"This app is for invited users. A sign-in lasts {access.SIGN_IN_HOURS} hours.")
        if failure := FAILURES.get(st.query_params.get(FAILED, "")):
            st.error(failure)  # The link from the first try is still remembered.
        else:
            page_script.run(_REMEMBER, name=_LINK, seconds=900)
        for name in policy.providers:
            label = md(f"Sign in with {name}") if name else "Sign in"
            st.button(label, type="primary", on_click=st.login, args=(name,))
    st.caption(NOTICE)


def account() -> None:
    """At the top of the sidebar: who is signed in, and the way out."""
    if access.policy() is None:
        return
    with st.sidebar.container(gap="xsmall"):
        page_script.run(_REMEMBER, name=_LINK, seconds=0)
        st.caption(md(f"Signed in as {st.user.get('email') or st.user['sub']}"))
        st.button("Sign out", "sign out", help="This also forgets your work.", on_click=_sign_out)


def _sign_out() -> None:
    access.end(st.user.to_dict())
    persistence.forget()
    st.logout()
