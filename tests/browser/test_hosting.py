"""Two apps behind the documented nginx: ``/liver`` with sign-in, and ``/colon`` without."""

import os
import ssl
import sys
from contextlib import ExitStack, closing
from http.client import HTTPSConnection
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect

from tests.browser import hosting
from tests.browser.driver import Site, free_port, serve
from tests.helpers import ROOT, SAMPLES

FIRST, SECOND = "first@example.org", "Visitor@Example.net"
UNVERIFIED = {"sub": "unverified", "email": FIRST, "email_verified": False}
# As a host that only runs app.py starts it. The arguments are those of ``haps app``.
PLAIN = f"""
import sys
from streamlit.web.cli import main
main(["run", {str(ROOT / "app.py")!r}, "--server.headless=true", "--server.port", sys.argv[3]])
"""


@pytest.fixture(scope="module")
def host(tmp_path_factory):
    folder, port = tmp_path_factory.mktemp("host"), free_port()
    address = f"https://localhost:{port}"
    with ExitStack() as running:
        issuer = running.enter_context(hosting.provider(UNVERIFIED, hosting.IN_MANY_GROUPS))
        hosting.write_secrets(folder / "liver", f"{address}/liver", issuer)
        (folder / "colon").mkdir()
        ports = []
        for name in ("liver", "colon"):
            env = os.environ | {
                "STREAMLIT_SERVER_BASE_URL_PATH": name,
                "STREAMLIT_SERVER_ADDRESS": "127.0.0.1",
            }
            server = serve((sys.executable, "-c", PLAIN), cwd=folder / name, env=env)
            ports.append(urlsplit(running.enter_context(server)[0]).port)
        running.enter_context(hosting.nginx(folder, port, *ports))
        yield address


@pytest.fixture(scope="module")
def site(browser, host):
    with Site(browser, host) as site:
        yield site


@pytest.fixture
def visit(site):
    yield site.open
    site.end_visits()


def sign_in(app, subject, then="Signed in as"):
    app.main.get_by_role("button", name="Sign in").click()
    app.page.get_by_placeholder("sub").fill(subject)
    app.page.get_by_role("button", name="Authorize").click()
    expect(app.page.locator("body")).to_contain_text(then)
    return app.settle()


def upload(app, path):
    app.click("Upload your own", "tab")
    app.upload("Your cohort", path)
    app.sees("Use this cohort")


def shows_nothing(app):
    app.sees("Sign in to HAPS")
    expect(app.page.get_by_test_id("stSidebar")).to_have_count(0)
    assert not any(word in app.page.content() for word in ("pbcseq", "Patient", "lung.csv"))


def test_a_visitor_who_is_signed_out_gets_no_page_and_then_the_one_they_asked_for(visit, host):
    # This is the server's first visit, and it is not to the root.
    app = visit("liver/patient?cohort=colon")
    for path in ("liver", "liver/calculator", "liver/no-such-page", "liver/learn?lesson=2"):
        shows_nothing(app)
        app.page.goto(f"{host}/{path}")
        app.settle()
    assert app.page.evaluate("fetch('_stcore/metrics').then(answer => answer.status)") == 404
    sign_in(app, FIRST, "Calibration picks the set")
    assert app.page.url == f"{host}/liver/learn?lesson=2"
    assert all(cookie["secure"] for cookie in app.context.cookies(host + "/liver/"))


def test_a_visitor_who_is_not_on_the_list_gets_no_page(visit, host):
    for subject, reason in (
        ("someone@example.net", "is not on this app's list"),
        ("unverified", "has not verified the address"),
    ):
        app = sign_in(visit("liver/"), subject, reason)
        app.page.goto(f"{host}/liver/data")
        app.settle().sees(reason)
        shows_nothing(app)


def test_a_cancelled_sign_in_says_so_and_a_user_in_many_groups_then_gets_the_link(visit, host):
    app = visit("liver/learn?lesson=2")
    app.main.get_by_role("button", name="Sign in").click()
    app.page.wait_for_url(lambda url: "prompt=login" in url)
    app.page.get_by_role("button", name="Deny").click()
    app.sees("The sign-in was cancelled")
    sign_in(app, hosting.IN_MANY_GROUPS["sub"], "Calibration picks the set")
    assert sum(len(cookie["value"]) for cookie in app.context.cookies()) > 15_000
    app.page.get_by_role("button", name="Sign out").click()
    app.page.get_by_role("button", name="End session").click()
    shows_nothing(app)
    expect(app.settle().main.get_by_role("alert")).to_have_count(0)


def test_the_proxy_logs_no_link_when_the_app_is_down(tmp_path, capfd):
    port = free_port()
    with hosting.nginx(tmp_path, port, free_port(), free_port()):
        context = ssl.create_default_context(cafile=tmp_path / "fullchain.pem")
        with closing(HTTPSConnection("localhost", port, context=context)) as connection:
            connection.request("GET", "/liver/patient?patient=242")
            assert connection.getresponse().status == 502
    assert "patient=242" not in capfd.readouterr().err


def test_work_is_its_users_own_and_goes_at_sign_out(visit, host):
    first = sign_in(visit("liver/data"), FIRST, "Upload your own")
    upload(first, SAMPLES / "lung.csv")
    elsewhere = sign_in(visit("liver/data"), FIRST, "lung.csv")
    other_tab = visit("liver/data", beside=first)
    other_tab.sees("lung.csv")

    # In the same browser, so that a cookie cannot be what keeps them apart.
    cookies = first.context.cookies()
    first.context.clear_cookies(name="_streamlit_user")
    second = sign_in(visit("liver/data", beside=first), SECOND, "Upload your own")
    second.click("Upload your own", "tab")
    assert "lung.csv" not in second.page.content()
    second.page.close()
    first.context.add_cookies(cookies)

    first.page.get_by_role("button", name="Sign out").click()
    first.page.get_by_role("button", name="End session").click()
    for tab in (first, other_tab):
        shows_nothing(tab)
    expect(elsewhere.page.locator("body")).not_to_contain_text("lung.csv")
    first.context.add_cookies(cookies)
    shows_nothing(first.reload())
    sign_in(first, FIRST).visit("Data")
    first.click("Upload your own", "tab")
    assert "lung.csv" not in first.page.content()


def test_two_apps_keep_and_forget_apart_and_a_download_has_no_address(visit, host, tmp_path):
    # Too large for nginx's buffers, and for its default limit.
    (large := tmp_path / "large.csv").write_text(
        (SAMPLES / "lung.csv").read_text() + " " * 1_100_000
    )
    colon = visit("colon/data")
    upload(colon, large)
    assert '"haps_mapping"' in colon.download("Save the mapping").read_text()
    assert not [url for url in colon.requests if url.startswith(f"{host}/colon/media/")]

    liver = sign_in(visit("liver/data", beside=colon), SECOND, "Upload your own")
    upload(liver, SAMPLES / "heart.csv")
    assert not [c for c in colon.context.cookies(f"{host}/liver/") if c["name"].startswith("haps")]
    colon.page.evaluate("window.untouched = true")
    with liver.page.expect_event("load"):
        liver.page.get_by_role("button", name="Forget it now").click()
    assert "heart.csv" not in liver.settle().page.content()
    assert colon.settle().page.evaluate("window.untouched")
    colon.reload().sees("large.csv")
