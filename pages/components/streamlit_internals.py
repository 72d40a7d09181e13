"""What the app needs of Streamlit's server, for which Streamlit documents no call.

Nothing else reaches below ``st``. The tests in ``tests/pages/`` run each of these on a real server,
and so fail when a name goes.
"""

import os
import weakref
from importlib import import_module
from typing import Any

from starlette.datastructures import Headers
from streamlit import cli_util, config, runtime
from streamlit.runtime.scriptrunner import get_script_run_ctx
from streamlit.runtime.state import SessionState
from streamlit.web.server import server_util


class Session:
    """A handle on the session that is running, for use from any thread."""

    def __init__(self) -> None:
        context = get_script_run_ctx()
        assert context is not None
        self.id, self._uploads = context.session_id, context.uploaded_file_mgr
        found = runtime.get_instance().get_app_session(self.id)
        self._session = weakref.ref(found) if found else lambda: None

    @property
    def is_connected(self) -> bool:
        """Whether its tab is open."""
        return runtime.exists() and runtime.get_instance().is_active_session(self.id)

    def rerun(self) -> None:
        """Draw its page again."""
        if session := self._session():
            session.request_rerun(None)

    def drop_uploads(self) -> None:
        """Free Streamlit's own copies of its files."""
        self._uploads.remove_session_files(self.id)

    def close(self) -> None:
        """Streamlit would hold a closed tab's state and uploads until some later request."""
        session = self._session()
        runtime.get_instance().clear_user_info_for_session(self.id)
        self.drop_uploads()
        if session:
            # The server's loop still refers to the last session that it served. Its state's own
            # ``clear`` would leave the widgets' callbacks, and the data that those hold.
            SessionState.__init__(session.session_state)
            session._fragment_storage.clear()


def drop_upload(file_id: str) -> None:
    """Free Streamlit's own copy of a file of the running session."""
    context: Any = get_script_run_ctx()
    context.uploaded_file_mgr.remove_file(context.session_id, file_id)


def accept_headers_up_to(size: int) -> None:
    """Raise the limits, in bytes, of the two HTTP parsers that Streamlit gives no option for."""
    # websockets reads its variable on import, which is before the app's, so it is told directly.
    size = int(os.environ.setdefault("WEBSOCKETS_MAX_LINE_LENGTH", str(size)))
    vars(import_module("websockets.http11"))["MAX_LINE_LENGTH"] = size
    h11_protocol = import_module("uvicorn.protocols.http.h11_impl")
    vars(h11_protocol)["DEFAULT_MAX_INCOMPLETE_EVENT_SIZE"] = 2 * size  # for all headers together


def sign_in_cookie_changes(response: Headers) -> tuple[bool, bool]:
    """Return whether a response sets Streamlit's sign-in cookie, and whether it clears one."""
    cookies = response.getlist("set-cookie")
    cleared = ["Max-Age=0;" in each for each in cookies if each.startswith("_streamlit_user=")]
    return not all(cleared), any(cleared)


def open_browser() -> None:
    """Open the app in a browser, which Streamlit does for a script but not for an ``st.App``."""
    is_named = config.is_manually_set("browser.serverAddress")
    host = config.get_option("browser.serverAddress" if is_named else "server.address")
    cli_util.open_browser(server_util.get_url(server_util.get_display_address(host or "localhost")))
