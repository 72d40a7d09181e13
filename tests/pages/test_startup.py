"""What a real server sets up, however it is started."""

import os
import signal
import subprocess
import sys
import threading
import tomllib

import pytest
import streamlit

from haps_core.base.single_threaded import ONE_THREAD
from tests.browser.driver import serve
from tests.browser.hosting import write_secrets
from tests.browser.serving import serve_model
from tests.helpers import ROOT, SAMPLES
from tests.pages.visitor import Visitor

# A spooled file has no name and is soon gone, so only the server can see that it opens one.
WATCHED = """
import os, sys
log = open(os.environ["OPENED"], "w", buffering=1)
def watch(event, details):
    if event == "open" and str(details[0]).startswith(os.environ["TMPDIR"]):
        print(details[0], file=log)
sys.addaudithook(watch)
"""
STARTS = {
    "haps app": "from haps_core.cli import main; main()",
    "streamlit run": "from streamlit.web.cli import main\n"
    "main(['run', 'app.py', '--server.headless=true', '--server.port', sys.argv[3]])",
}


@pytest.mark.parametrize("start", STARTS)
def test_an_upload_stays_off_the_disk(tmp_path, start):
    opened, temporary = tmp_path / "opened", tmp_path / "temporary"
    temporary.mkdir()
    env = os.environ | {"OPENED": str(opened), "TMPDIR": str(temporary)}
    with (
        serve((sys.executable, "-c", WATCHED + STARTS[start]), env=env, cwd=ROOT) as (address, _),
        Visitor(address) as visitor,
    ):
        visitor.run("studies")
        assert visitor.upload(b"1,2,3\n" * 700_000) == 204
        assert opened.read_text() == ""


def test_a_visitor_who_has_not_signed_in_gets_no_model_and_stores_no_file(tmp_path):
    write_secrets(tmp_path, "http://localhost", "http://localhost")
    with (
        serve_model(SAMPLES / "format-3/recommended.haps", cwd=tmp_path) as (address, _),
        Visitor(address) as visitor,
    ):
        for page in ("patient", "", "calculator"):
            assert visitor.run(page).headings == ["Sign in to HAPS"]
        assert visitor.upload(b"1,2,3") == 403


# The socket stays on loopback: only what the app is told of it changes.
EXPOSED = """
import sys, streamlit as st
real = st.get_option
st.get_option = lambda key: "0.0.0.0" if key == "server.address" else real(key)
"""


@pytest.mark.parametrize("start", STARTS)
def test_listening_widely_without_sign_in_prints_a_warning_before_any_visit(start):
    command = sys.executable, "-c", EXPOSED + STARTS[start]
    with serve(command, cwd=ROOT, stderr=subprocess.PIPE, text=True) as (_, server):
        (limit := threading.Timer(30, server.kill)).start()
        assert any("listening on 0.0.0.0 with no sign-in" in line for line in server.stderr)
        limit.cancel()


WITH_A_BROWSER = """
import os, sys
from streamlit import cli_util
cli_util.open_browser = lambda url: print("Opening", url, file=sys.stderr, flush=True)
os.environ["STREAMLIT_SERVER_HEADLESS"] = "false"
sys.argv.remove("--no-browser")
"""


def test_a_browser_is_opened_at_the_app_and_ctrl_c_is_a_clean_stop(tmp_path):
    command = sys.executable, "-c", WITH_A_BROWSER + STARTS["haps app"]
    env = os.environ | {"HOME": str(tmp_path)}
    with serve(command, env=env, stderr=subprocess.PIPE, text=True) as (address, server):
        (limit := threading.Timer(120, server.kill)).start()
        assert f"Opening {address}\n" in server.stderr
        with Visitor(address) as visitor:
            visitor.run("studies")
            server.send_signal(signal.SIGINT)
            assert (server.wait(), server.stderr.read().count("Traceback")) == (0, 0)
        limit.cancel()


def test_only_the_streamlit_that_is_tested_can_be_installed():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    assert f"streamlit[auth]=={streamlit.__version__}" in project["dependencies"]
    assert f"streamlit=={streamlit.__version__}" in (ROOT / "requirements.txt").read_text().split()


THREADS = """
from pages.components import startup
startup.prepare()
import scipy.linalg, threadpoolctl
print({each["num_threads"] for each in threadpoolctl.threadpool_info()})
"""


def test_blas_gets_one_thread_though_the_environment_sets_none():
    env = {key: value for key, value in os.environ.items() if key not in ONE_THREAD}
    assert (
        subprocess.check_output([sys.executable, "-c", THREADS], env=env, cwd=ROOT).strip()
        == b"{1}"
    )
