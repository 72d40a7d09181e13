"""The app in Chromium, against a server on loopback."""

import statistics
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import psutil
from playwright.sync_api import Browser, sync_playwright

from benchmarks.measure import Figure, seconds
from haps_core import Haps, load_example, simulate
from tests.browser.driver import FLAGS, App, find_chromium, serve
from tests.browser.serving import serve_model

FIGURE = "document.querySelector('.js-plotly-plot .infolayer')?.textContent"


@contextmanager
def chromium() -> Iterator[Browser]:
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=find_chromium(light=False), args=FLAGS)


def _redraw(app: App, act: Callable[[], object]) -> float:
    """From ``act`` until the first figure's labels have changed on the screen."""
    before, started = app.page.evaluate(FIGURE), time.perf_counter()
    act()
    app.page.wait_for_function(f"before => ({FIGURE} || before) !== before", arg=before)
    taken = time.perf_counter() - started
    app.settle()
    return taken


def _patient(app: App, patient: int) -> float:
    box = app.widget("stSelectbox", "Patient").locator("input")
    box.click()
    box.fill(str(patient))
    app.page.get_by_role("option", name=str(patient), exact=True).hover()
    return _redraw(app, lambda: (app.page.mouse.down(), app.page.mouse.up()))


def _drag(app: App, label: str, pixels: int) -> float:
    """Timed from letting go of the slider."""
    slider = app.page.get_by_test_id("stSlider").filter(has_text=label)
    box = slider.get_by_test_id("stSliderThumbValue").bounding_box()
    x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] + 5
    app.page.mouse.move(x, y)
    app.page.mouse.down()
    app.page.mouse.move(x + pixels, y)
    return _redraw(app, app.page.mouse.up)


def _bilirubin(app: App, value: int) -> float:
    """A new value at the latest visit."""
    box = app.page.get_by_label("Bilirubin (mg/dl), visit").last
    box.fill(str(value))
    return _redraw(app, partial(app.page.keyboard.press, "Enter"))


def _cold_start(browser: Browser, module: str) -> float:
    started = time.perf_counter()
    with serve((sys.executable, "-m", module)) as (address, _):
        app = App(browser, address, "")
        app.page.wait_for_function(FIGURE)
        taken = time.perf_counter() - started
        app.context.close()
    return taken


def latency(y: float) -> Iterator[Figure]:
    """From a cold start, and from each kind of change, to the redrawn figure."""
    with chromium() as browser:
        modules = ("benchmarks.bare", "haps_core.cli")
        rounds = [[_cold_start(browser, module) for module in modules] for _ in range(3)]
        empty, own = map(statistics.median, zip(*rounds, strict=True))
        yield Figure("An empty Streamlit app: cold server to its figure", empty / y, "Y")
        yield Figure("Cold server to the first figure, against that", own / empty, "×", 1.6)
        with serve() as (address, _):
            app = App(browser, address).settle()
            times = [_patient(app, patient) for patient in (2, 4, 7, 9, 11, 13, 15)]
            yield Figure("Browser: another patient", statistics.median(times) / y, "Y", 1)
            times = [_drag(app, "Coverage asked for", -13) for _ in range(7)]
            yield Figure("Browser: another α", statistics.median(times) / y, "Y", 1)
            times = [_drag(app, "Prediction time", 9) for _ in range(7)]
            yield Figure("Browser: a new τ", statistics.median(times) / y, "Y", 3)
            app.click("What if", "tab")
            times = [_bilirubin(app, value) for value in range(2, 9)]
            yield Figure("Browser: a what-if value", statistics.median(times) / y, "Y", 1)
    yield from calculator(y)


def _cold_calculator(browser: Browser, model: Path) -> float:
    started = time.perf_counter()
    with serve_model(model) as (address, _):
        app = App(browser, address, "")
        app.page.get_by_label("Date, visit 1").wait_for()
        taken = time.perf_counter() - started
        app.context.close()
    return taken


def calculator(y: float) -> Iterator[Figure]:
    """``haps app --model``: from a cold start to its form, and from a value to the figure."""
    with chromium() as browser, tempfile.TemporaryDirectory() as folder:
        model = Haps.recommended([0, 2, 4, 6])
        model.fit(load_example("pbcseq")).save(path := Path(folder) / "model.haps")
        rounds = [
            (_cold_start(browser, "benchmarks.bare"), _cold_calculator(browser, path))
            for _ in range(3)
        ]
        empty, own = map(statistics.median, zip(*rounds, strict=True))
        yield Figure(
            "Calculator: cold server to its form, against an empty app", own / empty, "×", 1.4
        )
        with serve_model(path) as (address, _):
            app = App(browser, address, "").settle()
            app.type("Date of enrolment", "2020-01-01")
            app.type("Answer as of", "2023-09-14")
            app.type("Age at entry (years)", 52)
            for k, day in enumerate(("2020-01-01", "2021-06-01", "2023-06-01"), 1):
                if k > 1:
                    app.click("Add a visit")
                app.type(f"Date, visit {k}", day)
                app.type(f"Bilirubin (mg/dl), visit {k}", 1)
            times = [_bilirubin(app, value) for value in range(2, 9)]
            yield Figure("Calculator: a changed value", statistics.median(times) / y, "Y", 1.5)


def large_cohort(y: float) -> Iterator[Figure]:
    """The app with an upload of 100,000 patients."""
    with (
        chromium() as browser,
        serve() as (address, server),
        tempfile.TemporaryDirectory() as folder,
    ):
        simulate("dgm2", 100_000).to_frame().to_csv(path := Path(folder) / "large.csv", index=False)
        app = App(browser, address, "data").settle()
        app.click("Upload your own", "tab")
        steps: dict[str, Callable[[], object]] = {
            "upload and check": lambda: (
                app.upload("Your cohort", path),
                app.sees("100,000 patients"),
            ),
            "Data page": lambda: app.click("Use this cohort"),
            "first fit, to the Patient page": lambda: app.visit("Patient"),
            "another patient": lambda: app.type("Patient", 77),
            "another α": lambda: app.slide("Coverage asked for", 1),
            "a new τ": lambda: app.slide("Prediction time", 1),
            "the cohort table": lambda: app.click("Find a patient", "tab"),
            "Diagnostics page": lambda: app.visit("Diagnostics"),
        }
        for name, step in steps.items():
            yield Figure(f"App, 100,000 patients: {name}", seconds(step) / y, "Y")
        memory = psutil.Process(server.pid).memory_info().rss / 1e9
        yield Figure("App, 100,000 patients: server memory", memory, "GB", 2)
