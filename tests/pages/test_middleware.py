"""What a real server makes of a sign-in that fails, and of long cookies."""

import socket
import time
from urllib.parse import urlsplit

import pytest
import requests
from streamlit.auth_util import encode_provider_token

from pages.components.sign_in import FAILURES
from tests.browser import hosting
from tests.browser.driver import free_port, serve
from tests.pages.visitor import Visitor

SECRET = "A LONG RANDOM TEXT, DIFFERENT FOR EACH APP"


@pytest.fixture(scope="module")
def app(tmp_path_factory):
    """Gives its address. Its second provider, ``down``, does not answer."""
    folder = tmp_path_factory.mktemp("app")
    with hosting.provider() as issuer:
        hosting.write_secrets(folder, "http://localhost:{port}", issuer)
        with (folder / ".streamlit/secrets.toml").open("a") as secrets:
            secrets.write('[auth.down]\nclient_id = "c"\nclient_secret = "s"\n')
            secrets.write(f'server_metadata_url = "http://127.0.0.1:{free_port()}"\n')
        with serve(cwd=folder) as (address, _):
            yield address


@pytest.fixture
def http(monkeypatch):
    monkeypatch.setattr("streamlit.auth_util.get_signing_secret", lambda: SECRET)
    with requests.Session() as session:
        session.trust_env = False
        yield session


def begin(http, app, provider="default"):
    """Press "Sign in", and give the address at which that ends."""
    return http.get(f"{app}/auth/login", params={"provider": encode_provider_token(provider)}).url


def way_back(http, app):
    """Sign in at the provider, and give the address to which it returns the visitor."""
    answer = http.post(begin(http, app), {"sub": "a@example.org"}, allow_redirects=False)
    return answer.headers["location"]


def alerts(app, url):
    with Visitor(app) as visitor:
        visitor.run("", urlsplit(url).query)
        return [each.alert.body for each in visitor.elements if each.HasField("alert")]


def test_a_sign_in_or_sign_out_that_works_reports_nothing(http, app):
    assert http.get(way_back(http, app)).url == f"{app}/"
    assert "_streamlit_user" in http.cookies
    assert http.get(f"{app}/oauth2callback").url == f"{app}/"
    assert alerts(app, "?sign-in=Call+this+number") == []


def test_a_cancelled_sign_in_says_so(http, app):
    end = http.post(begin(http, app), {"action": "deny"}).url
    assert alerts(app, end) == [FAILURES["cancelled"]]


def test_a_sign_in_that_the_browser_no_longer_knows_says_so(http, app):
    callback = way_back(http, app)
    http.cookies.clear()
    assert alerts(app, http.get(callback).url) == [FAILURES["stale"]]


def test_a_provider_that_fails_at_any_step_is_named_as_the_cause(http, app):
    unreachable = begin(http, app, "down")
    in_error = http.get(f"{app}/oauth2callback?error=server_error").url
    code_refused = http.get(way_back(http, app).replace("code=", "code=wrong")).url
    for end in (unreachable, in_error, code_refused):
        assert alerts(app, end) == [FAILURES["provider"]]


def test_long_cookies_connect_though_they_arrive_in_pieces(http, app):
    http.get(f"{app}/_stcore/health")  # A server that is still starting would read both at once.
    address = urlsplit(app)
    request = (
        f"GET /_stcore/stream HTTP/1.1\r\nHost: {address.netloc}\r\nUpgrade: websocket\r\n"
        f"Connection: Upgrade\r\nSec-WebSocket-Key: {'A' * 22}==\r\nSec-WebSocket-Version: 13\r\n"
        f"Cookie: long={'x' * 32_000}\r\n\r\n"
    ).encode()
    with socket.create_connection((address.hostname, address.port), timeout=60) as connection:
        connection.sendall(request[:-100])
        time.sleep(0.2)
        connection.sendall(request[-100:])
        assert connection.recv(12) == b"HTTP/1.1 101"
