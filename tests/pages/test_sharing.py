"""Visitors share an example's fit, and nothing of their own."""

import threading
from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pytest
from streamlit.testing.v1 import AppTest

from haps_core import Haps
from haps_core.app import derived, source
from haps_core.app.derived import Derived, silently
from haps_core.app.workspace import CohortFacts, Example
from haps_core.base.lru_cache import Recent
from haps_core.base.round_robin import TurnQueue
from haps_core.base.thread_warnings import quiet
from pages.components import display, persistence
from pages.components.memory_size import weigh
from tests.helpers import allow_notes
from tests.pages.drawing import page, turn_to, visitor_of


@pytest.fixture
def fits(monkeypatch):
    """The cohorts that have been fitted since the cache was emptied."""
    fitted, fit, shared = [], Haps.fit, Recent(2)
    for module in (derived, persistence):
        monkeypatch.setattr(module, "SHARED_FITS", shared)
    monkeypatch.setattr(Haps, "fit", lambda m, c, **o: fitted.append(c) or fit(m, c, **o))
    return fitted


def analysed(example, visitor=None, **changes):
    settings = {"predictor": "cox", "landmarks": (0.0, 3.0)} | changes
    facts = CohortFacts(Example(example), tuple(settings.items()))
    with quiet():
        return (visitor or Derived()).analysis(facts)


def test_visitors_at_once_cost_one_fit_and_get_the_answers_of_a_visitor_alone(fits):
    def visit(tau):
        with quiet():
            return analysed("pbcseq").at(tau, silently)[1].intervals(0.2)

    taus = [0.5, 1.0, 2.5, 4.0] * 2
    with ThreadPoolExecutor(8) as pool:
        together = list(pool.map(visit, taus))
    assert len(fits) == 1
    alone = {}
    for tau in set(taus):
        derived.SHARED_FITS.drop_oldest()
        alone[tau] = visit(tau)
    assert len(fits) == 5
    for tau, found in zip(taus, together, strict=True):
        pd.testing.assert_frame_equal(found, alone[tau], check_exact=True)


def test_each_choice_of_settings_has_its_fit_within_the_bounds(fits, monkeypatch):
    for seed in (0, 1, 0, 2, 0, 1):
        assert analysed("colon", seed=seed).model.settings.seed == seed
    assert len(fits) == 4
    fit = analysed("colon", visitor := Derived())
    assert weigh(visitor, persistence.shared_objects())[0] < weigh(fit)[0] / 5
    most = 0.9 * weigh(derived.SHARED_FITS.items)[0]
    monkeypatch.setattr(persistence, "MAX_SHARED_BYTES", most)
    persistence.shared_objects()
    assert len(derived.SHARED_FITS.items) == 1


def test_when_the_maker_gives_up_the_next_who_waits_makes_it():
    cache, making, give_up = Recent(1), threading.Event(), threading.Event()

    def interrupted():
        making.set()
        give_up.wait(30)
        raise InterruptedError

    with ThreadPoolExecutor() as pool:
        first = pool.submit(cache.get, "key", interrupted)
        making.wait(30)
        second = pool.submit(cache.get, "key", lambda: "made")
        give_up.set()
    assert isinstance(first.exception(), InterruptedError)
    assert second.result() == cache.get("key", pytest.fail) == "made"


@allow_notes
def test_nothing_typed_reaches_what_is_shared():
    app = page("patient")
    for name in ("title", "event", "origin"):
        visitor_of(app).word("pbcseq", name, "typed words")
    for name, tab in (
        ("patient", "What moved it"),
        ("diagnostics", "Overview"),
        ("model", "Save, load and score"),
    ):
        assert not turn_to(app, name, tab).run().exception

    def holds_them(value):
        return any("typed words" in each for each in weigh(value)[1].values() if type(each) is str)

    assert holds_them(visitor_of(app).derived)
    assert not holds_them([derived.SHARED_FITS.items, source.SHARED_EXAMPLES.items])


def test_a_visitor_who_must_wait_for_a_turn_is_told(monkeypatch):
    def script():
        import streamlit as st

        from pages.components import display

        st.session_state["made"] = display.in_turn("Fitting", lambda: "it")

    line, words, told = TurnQueue(1, 3600), display.waiting_words, threading.Event()
    monkeypatch.setattr(display, "FITS", line)
    monkeypatch.setattr(display, "waiting_words", lambda *given: told.set() or words(*given))
    with ThreadPoolExecutor(1) as other:
        other.submit(line.step, pytest.fail).result()
        other.submit(lambda: (told.wait(30), line.leave()))
        app = AppTest.from_function(script, default_timeout=60).run()
    assert told.is_set()
    assert app.session_state["made"] == "it"


def test_a_run_that_waits_for_shared_work_can_be_stopped():
    def script():
        import streamlit as st
        from streamlit.runtime.scriptrunner import get_script_run_ctx

        from pages.components import display

        polls = st.session_state["polls"] = []

        def is_done(_):
            polls.append(None)
            if len(polls) == 3:
                get_script_run_ctx().script_requests.request_stop()
            return len(polls) == 10

        display.wait_until(is_done)

    app = AppTest.from_function(script, default_timeout=60).run()
    assert not app.exception
    assert len(app.session_state["polls"]) == 3
