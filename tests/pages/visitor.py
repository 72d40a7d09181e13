"""A visitor without a browser, who speaks Streamlit's protocol to a real server."""

from contextlib import ExitStack

import requests
from streamlit.proto.BackMsg_pb2 import BackMsg
from streamlit.proto.ForwardMsg_pb2 import ForwardMsg
from websockets.sync.client import connect


class Visitor(ExitStack):
    """One session. ``elements`` are those of its last run."""

    def __init__(self, address):
        super().__init__()
        self.address, self.elements, self.session = address, [], ""
        stream = f"ws{address[4:]}/_stcore/stream"
        options = {"proxy": None, "max_queue": None, "max_size": None, "ping_interval": None}
        self.socket = self.enter_context(connect(stream, **options))

    def run(self, page, query=""):
        asked = {"page_name": page, "query_string": query}
        asked["context_info"] = {"url": f"{self.address}/{page}"}
        self.socket.send(BackMsg(rerun_script=asked).SerializeToString())
        return self.wait()

    def wait(self):
        """Until a run has finished."""
        while True:
            message = ForwardMsg.FromString(self.socket.recv(300))
            if message.HasField("new_session"):
                self.session, self.elements = message.new_session.initialize.session_id, []
            elif message.delta.HasField("new_element"):
                self.elements.append(message.delta.new_element)
            elif message.HasField("script_finished") and not message.script_finished:
                faults = [each.exception for each in self.elements if each.HasField("exception")]
                assert not faults, faults
                return self

    @property
    def headings(self):
        return [each.heading.body for each in self.elements if each.HasField("heading")]

    def upload(self, content):
        """Gives the status of the answer."""
        with requests.Session() as http:
            http.trust_env = False
            token = http.get(f"{self.address}/_stcore/health").cookies["_streamlit_xsrf"]
            return http.put(
                f"{self.address}/_stcore/upload_file/{self.session}/cohort",
                files={"file": ("cohort.csv", content)},
                headers={"X-Xsrftoken": token},
            ).status_code
