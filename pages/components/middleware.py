"""What the app adds to Streamlit's handling of uploads and of signing in."""

import streamlit as st
from starlette.datastructures import MutableHeaders, QueryParams
from starlette.exceptions import HTTPException
from starlette.middleware import Middleware
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from pages.components import persistence, sign_in
from pages.components.streamlit_internals import sign_in_cookie_changes


def _guard_uploads(app: ASGIApp) -> ASGIApp:
    """Streamlit would store a file for any session, even one that was never shown the app."""

    async def guarded(scope: Scope, receive: Receive, send: Send) -> None:
        async def receive_if_admitted() -> Message:
            # Each piece is checked, since a sign-in can end during an upload.
            piece, session_id = await receive(), scope["path"].split("/")[-2]
            if not persistence.is_open_tab(session_id):
                raise HTTPException(403, "Sign in first.")
            return piece

        await app(scope, receive_if_admitted if scope.get("method") == "PUT" else receive, send)

    return guarded


def _report_failed_sign_ins(app: ASGIApp) -> ASGIApp:
    """Streamlit would only log a failure. This names its kind in the sign-in page's address."""

    async def reporting(scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_failure(message: Message) -> None:
            if message["type"] == "http.response.start" and (kind := _failure(scope, message)):
                root = f"/{st.get_option('server.baseUrlPath').strip('/')}/".replace("//", "/")
                MutableHeaders(scope=message)["location"] = f"{root}?{sign_in.FAILED}={kind}"
                message["status"] = 302
            await send(message)

        is_sign_in = scope.get("path", "").endswith(("/auth/login", "/oauth2callback"))
        await app(scope, receive, send_with_failure if is_sign_in else send)

    return reporting


def _failure(request: Scope, response: Message) -> str:
    """Return the key in ``sign_in.FAILURES`` for this step of a sign-in, or "" if it went well."""
    query = QueryParams(request["query_string"])
    if query.get("error") == "access_denied":
        return "cancelled"
    if "error" in query or response["status"] == 400:
        return "provider"
    is_set, is_cleared = sign_in_cookie_changes(MutableHeaders(scope=response))
    if is_set or "code" not in query:  # The provider also returns here after a sign-out.
        return ""
    return "provider" if is_cleared else "stale"


STACK = [Middleware(_guard_uploads), Middleware(_report_failed_sign_ins)]
