"""A visitor without a browser, who speaks Streamlit's protocol to a real server."""

import re
import uuid
from contextlib import ExitStack

import pyarrow as pa
import requests
from streamlit.proto.BackMsg_pb2 import BackMsg
from streamlit.proto.ForwardMsg_pb2 import ForwardMsg
from websockets.sync.client import connect


class Visitor(ExitStack):
    """One session. Its last run drew ``blocks`` and ``elements``, ``main`` outside the sidebar."""

    def __init__(self, address, cookie=""):
        super().__init__()
        self.address, self.elements, self.session = address, [], ""
        self.blocks, self.main = [], []
        stream = f"ws{address[4:]}/_stcore/stream"
        options = {"proxy": None, "max_queue": None, "max_size": None, "ping_interval": None}
        options["additional_headers"] = {"Cookie": cookie} if cookie else None
        self.socket = self.enter_context(connect(stream, **options))

    def run(self, page, query="", widgets=()):
        asked = {"page_name": page, "query_string": query, "widget_states": {"widgets": widgets}}
        asked["context_info"] = {"url": f"{self.address}/{page}"}
        self.socket.send(BackMsg(rerun_script=asked).SerializeToString())
        return self.wait()

    def wait(self):
        """Until a run has finished."""
        while True:
            message = ForwardMsg.FromString(self.socket.recv(300))
            if message.HasField("new_session"):
                self.session, self.elements = message.new_session.initialize.session_id, []
                self.blocks, self.main = [], []
            elif message.delta.HasField("add_block"):
                self.blocks.append(message.delta.add_block)
            elif message.delta.HasField("new_element"):
                self.elements.append(message.delta.new_element)
                if message.metadata.delta_path[0] == 0:
                    self.main.append(message.delta.new_element)
            elif message.HasField("script_finished") and not message.script_finished:
                faults = [each.exception for each in self.elements if each.HasField("exception")]
                assert not faults, faults
                return self

    @property
    def headings(self):
        return [each.heading.body for each in self.elements if each.HasField("heading")]

    def upload(self, content, file_id="cohort", name="cohort.csv"):
        """Gives the status of the answer."""
        with requests.Session() as http:
            http.trust_env = False
            token = http.get(f"{self.address}/_stcore/health").cookies["_streamlit_xsrf"]
            return http.put(
                f"{self.address}/_stcore/upload_file/{self.session}/{file_id}",
                files={"file": (name, content)},
                headers={"X-Xsrftoken": token},
            ).status_code


class User(Visitor):
    """Works the controls by their labels, as ``App`` does in a browser."""

    def __init__(self, address, page, query="", cookie=""):
        super().__init__(address, cookie)
        self.values, self.unsent = {}, {}
        self.page = page
        self.run(page, query)

    def visit(self, page):
        self.page = page.lower()
        self._send()

    def _send(self, *triggers):
        """Like a browser, send every value that was set, until its control goes or is reset."""
        self.run(self.page, widgets=[*self.values.values(), *triggers])
        drawn = {block.tab_container.id for block in self.blocks}
        for control in map(_content, self.elements):
            if not getattr(control, "set_value", False):
                drawn.add(getattr(control, "id", ""))
        self.values = {key: value for key, value in self.values.items() if key in drawn}

    def _controls(self, kind):
        return [getattr(each, kind) for each in self.elements if each.HasField(kind)]

    def _control(self, kind, label):
        """The page's own, or else the sidebar's."""
        found = [each for each in self._controls(kind) if _plain(each.label) == label]
        found = [each for each in found if each in map(_content, self.main)] or found
        assert len(found) == 1, f"{label} is not on the page once: {self.text}"
        assert not found[0].disabled
        return found[0]

    def _set(self, control, **value):
        if getattr(control, "form_id", ""):
            self.unsent[control.id] = {"id": control.id, **value}
        else:
            self.values[control.id] = {"id": control.id, **value}
            self._send()

    def click(self, label):
        button = self._control("button", label)
        if button.is_form_submitter:
            self.values, self.unsent = self.values | self.unsent, {}
        self._send({"id": button.id, "trigger_value": True})

    def open_tab(self, label):
        assert label in [block.tab.label for block in self.blocks]
        (tabs,) = (block.tab_container for block in self.blocks if block.tab_container.id)
        self._set(tabs, string_value=label)

    def type(self, label, text):
        self._set(self._control("text_input", label), string_value=text)

    def choose(self, label, option):
        box = self._control("selectbox", label)
        assert option in box.options
        self._set(box, string_value=option)

    def answer(self, question, option):
        """Of the radio buttons whose label holds ``question``."""
        (radio,) = (each for each in self._controls("radio") if question in _plain(each.label))
        assert option in radio.options
        self._set(radio, string_value=option)

    def add(self, label, option):
        """To a list of several choices that is as it was drawn."""
        box = self._control("multiselect", label)
        assert option in box.options
        self._set(
            box, string_array_value={"data": [*(box.options[k] for k in box.default), option]}
        )

    def slide(self, label, steps):
        """A slider that is where it was drawn."""
        slider = self._control("slider", label)
        value = slider.default[0] + steps * slider.step
        self._set(slider, double_array_value={"data": [min(max(value, slider.min), slider.max)]})

    def give(self, label, path):
        """Upload a file."""
        box, file_id = self._control("file_uploader", label), uuid.uuid4().hex
        assert self.upload(path.read_bytes(), file_id, path.name) == 204
        file = {"file_id": file_id, "name": path.name, "size": path.stat().st_size}
        self._set(box, file_uploader_state_value={"uploaded_file_info": [file]})

    def review(self):
        """Confirm an upload's outcome, and that each strong predictor was known at the time."""
        self._set(self._control("checkbox", "Yes, this is the outcome"), bool_value=True)
        known = "Known at the time"
        for label in [each.label for each in self._controls("radio") if known in each.options]:
            self._set(self._control("radio", _plain(label)), string_value=known)

    @property
    def cells(self):
        """Of the tables outside the sidebar, with their headings."""
        cells = []
        for element in self.main:
            if element.HasField("table"):
                table = pa.ipc.open_stream(element.table.arrow_data.data).read_all().to_pandas()
                cells += [*table.columns, *table.index, *table.to_numpy().ravel()]
        return [_plain(str(cell)) for cell in cells]

    @property
    def text(self):
        """What is written outside the sidebar."""
        contents = [_content(element) for element in self.main]
        words = [getattr(each, field, "") for each in contents for field in ("label", "body")]
        return "\n".join([*map(_plain, filter(None, words)), *self.cells])


def _content(element):
    return getattr(element, element.WhichOneof("type"))


def _plain(markdown):
    return re.sub(r"[\\*\u2060]", "", markdown)
