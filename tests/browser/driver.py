"""Starting the app on loopback, and using it through Chromium."""

import os
import re
import shutil
import socket
import subprocess
import sys
import time
from contextlib import contextmanager, suppress

from playwright.sync_api import TimeoutError as PlaywrightTimeout
from playwright.sync_api import expect

FLAGS = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-gpu",  # With no GPU, emulating one costs more than the page itself.
    "--disable-quic",
    "--disable-sync",
    # The OpenID provider's page names a style sheet on the internet.
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE localhost, EXCLUDE 127.0.0.1",
    "--no-first-run",
]
PATIENCE = 60_000
DRAWN = """!!document.querySelector('[data-test-script-state=notRunning]')
    && !document.querySelector('[data-stale=true], [data-testid=stSkeleton]')
    && document.body.textContent.includes('research tool')"""
PASTE = """(box, text) => {
    const clipboardData = new DataTransfer();
    clipboardData.setData("text/plain", text);
    box.dispatchEvent(new ClipboardEvent("paste", {clipboardData, cancelable: true}));
}"""
expect.set_options(timeout=PATIENCE)


def find_chromium(light=True):
    """The headless shell is the same engine, and opens a page for two thirds of the work."""
    whole = ["chromium", "chromium-browser", "google-chrome"]
    names = [os.environ.get("HAPS_CHROMIUM", ""), *["chromium-headless-shell"] * light, *whole]
    return next(filter(None, map(shutil.which, names)), None)


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@contextmanager
def listening(command, port, **options):
    """A program that listens on this port of loopback; gives its process."""
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, **options) as process:
        try:
            while True:
                assert process.poll() is None, "The server stopped."
                with socket.socket() as probe:
                    if probe.connect_ex(("127.0.0.1", port)) == 0:
                        break
                time.sleep(0.05)
            yield process
        finally:
            process.kill()


@contextmanager
def serve(command=(sys.executable, "-m", "haps_core.cli"), **options):
    """A cold server; gives its address and its process."""
    port = free_port()
    arguments = [*command, "app", "--port", str(port), "--no-browser"]
    with listening(arguments, port, **options) as process:
        yield f"http://localhost:{port}", process


class App:
    """One browser session."""

    def __init__(
        self, browser, address, path="patient", width=1440, height=1000, beside=None, **options
    ):
        """``beside`` is another App, of whose browser this is a second tab."""
        size = {"width": width, "height": height}
        self.context = beside.context if beside else browser.new_context(viewport=size, **options)
        self.page = self.context.new_page()
        self.page.set_default_timeout(PATIENCE)
        self.requests = []
        self.page.on("request", lambda request: self.requests.append(request.url))
        self.awaiting = False
        self.page.on("websocket", self._follow)
        self.page.goto(f"{address}/{path}")
        self.main = self.page.get_by_test_id("stMain")

    def _follow(self, socket):
        socket.on("framesent", lambda _: setattr(self, "awaiting", True))
        socket.on("framereceived", lambda _: setattr(self, "awaiting", False))

    def settle(self):
        """Wait for the server's answer to be drawn, and check that it holds no error."""
        deadline, calm = time.monotonic() + PATIENCE / 1000, 0
        while calm < 3:
            assert time.monotonic() < deadline, "The page did not settle."
            self.page.wait_for_timeout(60)
            calm = calm + 1 if self.page.evaluate(DRAWN) and not self.awaiting else 0
        expect(self.page.get_by_test_id("stException")).to_have_count(0)
        expect(self.main).not_to_contain_text("BidiComponent Error")
        return self

    def reload(self):
        self.page.reload()
        return self.settle()

    def sees(self, text):
        expect(self.main).to_contain_text(text)

    def visit(self, name):
        self.page.get_by_test_id("stSidebarNav").get_by_role("link", name=name).click()
        self.page.wait_for_url(re.compile(rf"/{name.lower()}(\?|$)"))
        self.settle()

    def widget(self, kind, label):
        title = self.page.get_by_test_id("stWidgetLabel").get_by_text(label, exact=True)
        return self.page.get_by_test_id(kind).filter(has=title).filter(visible=True)

    def choose(self, label, option, kind="stSelectbox"):
        box = self.widget(kind, label).locator("input")
        wanted = self.page.get_by_role("option", name=option, exact=True)
        # The list closes if the page scrolls or redraws just after it opens.
        for _ in range(5):
            box.click()
            box.fill(option)
            with suppress(PlaywrightTimeout):
                wanted.click(timeout=3000)
                if kind == "stMultiSelect":
                    # A click on a list that is closing chooses nothing.
                    self.widget(kind, label).get_by_text(option, exact=True).wait_for(timeout=3000)
                break
        else:
            raise AssertionError(f"{label} does not offer {option}.")
        if kind == "stMultiSelect":
            self.page.keyboard.press("Escape")
        self.settle()

    def slide(self, label, steps):
        slider = self.page.get_by_role("slider", name=label)
        for _ in range(abs(steps)):
            slider.press("ArrowRight" if steps > 0 else "ArrowLeft")
        self.page.wait_for_timeout(300)
        self.settle()

    def type(self, label, value):
        box = self.page.get_by_label(label, exact=True).and_(self.page.locator("input"))
        box.fill(str(value))
        box.press("Tab")
        self.settle()

    def paste(self, label, text):
        self.page.get_by_label(label, exact=True).evaluate(PASTE, text)
        self.page.wait_for_timeout(100)
        self.settle()

    def click(self, name, role="button"):
        self.main.get_by_role(role, name=name).first.click()
        self.settle()

    def tick(self, label):
        self.main.get_by_text(label, exact=True).click()
        self.settle()

    def review(self):
        """Confirm an upload's outcome, and that each strong predictor was known at the time."""
        self.tick("Yes, this is the outcome")
        for answer in self.main.get_by_text("Known at the time", exact=True).all():
            answer.click()
            self.settle()

    def unfold(self, title):
        self.main.locator("summary").filter(has_text=title).click()
        self.settle()

    def upload(self, label, path):
        self.widget("stFileUploader", label).locator("input").set_input_files(path)
        self.page.wait_for_timeout(500)
        self.settle()

    def download(self, name):
        with self.page.expect_download() as started:
            self.main.get_by_role("button", name=name).click()
        return started.value.path()
