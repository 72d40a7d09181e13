"""The page that stands in front of all others while sign-in is on, and signing out."""

import streamlit as st

from haps_core import HapsError
from haps_core.presenting.words import NOTICE
from pages.components import access, keeping, script
from pages.components.display import md

# The provider sends everyone back to the app's root, which would lose a link.
_REMEMBER = """
if (location.search || location.pathname !== base)
  sessionStorage.setItem(`haps-link ${base}`, location.href);
"""
_RETURN = """
const link = sessionStorage.getItem(`haps-link ${base}`);
sessionStorage.removeItem(`haps-link ${base}`);
if (link) location.replace(link);
"""


def is_admitted() -> bool:
    """Whether this visitor may use the app. Everyone may while sign-in is off."""
    try:
        policy = access.policy()
    except HapsError:
        return False
    claims = st.user.to_dict()
    return policy is None or (access.is_signed_in(claims) and not policy.refusal(claims))


def user() -> str | None:
    """The key of an admitted visitor's kept work; None while sign-in is off."""
    return access.user_key(st.user.to_dict()) if access.policy() else None


def show() -> None:
    """All that a visitor who is not admitted gets. It names no model and no cohort."""
    keeping.shut_out()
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
        script.run(_REMEMBER)
        for name in policy.providers:
            label = md(f"Sign in with {name}") if name else "Sign in"
            st.button(label, type="primary", on_click=st.login, args=(name,))
    st.caption(NOTICE)


def account() -> None:
    """In the sidebar: who is signed in, and the way out."""
    if user() is None:
        return
    with st.sidebar:
        script.run(_RETURN)
        st.caption(md(f"Signed in as {st.user.get('email') or st.user['sub']}"))
        st.button("Sign out", "sign out", help="This also forgets your work.", on_click=_sign_out)


def _sign_out() -> None:
    access.end(st.user.to_dict())
    keeping.forget()
    st.logout()
