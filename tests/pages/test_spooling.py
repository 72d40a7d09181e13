"""A real server receives a large upload without opening a temporary file."""

import os
import sys

import pytest
import requests
from streamlit.proto.BackMsg_pb2 import BackMsg
from streamlit.proto.ForwardMsg_pb2 import ForwardMsg
from websockets.sync.client import connect

from tests.browser.driver import serve
from tests.helpers import ROOT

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


def first_page(socket):
    """Ask for a page as a browser does; gives the session's id once something is drawn."""
    socket.send(BackMsg(rerun_script={"page_name": "learn"}).SerializeToString())
    while not (message := ForwardMsg.FromString(socket.recv(60))).HasField("delta"):
        if message.HasField("new_session"):
            session = message.new_session.initialize.session_id
    return session


@pytest.mark.parametrize("start", STARTS)
def test_an_upload_stays_off_the_disk(tmp_path, start):
    opened, temporary = tmp_path / "opened", tmp_path / "temporary"
    temporary.mkdir()
    env = os.environ | {"OPENED": str(opened), "TMPDIR": str(temporary)}
    with (
        serve((sys.executable, "-c", WATCHED + STARTS[start]), env=env, cwd=ROOT) as (address, _),
        connect(f"ws{address[4:]}/_stcore/stream", proxy=None, max_queue=None) as socket,
        requests.Session() as http,
    ):
        http.trust_env = False
        session = first_page(socket)
        token = http.get(f"{address}/_stcore/health").cookies["_streamlit_xsrf"]
        answer = http.put(
            f"{address}/_stcore/upload_file/{session}/cohort",
            files={"file": ("cohort.csv", b"1,2,3\n" * 700_000)},
            headers={"X-Xsrftoken": token},
        )
        assert answer.status_code == 204
        assert opened.read_text() == ""
