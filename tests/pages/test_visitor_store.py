"""The bounds and expiry of what is kept."""

import weakref

import numpy as np
import pandas as pd

from haps_core.app.workspace import File, Workspace
from pages.components.memory_size import weigh
from pages.components.visitor_store import LIFETIME, VisitorStore


def filled(store, size):
    browser = store.open(None)
    browser.tabs.put("typed", np.zeros(size, np.uint8))
    browser.weighed = False
    return browser


def test_only_an_issued_secret_is_accepted():
    store = VisitorStore()
    own = store.open("made-up")
    assert own.secret != "made-up"
    assert store.open(own.secret) is own
    assert VisitorStore().open(own.secret).secret != own.secret


def test_use_puts_off_expiry_and_a_sweep_frees_the_memory():
    now = [0.0]
    store = VisitorStore(clock=lambda: now[0])
    secret = filled(store, 10).secret
    now[0] += LIFETIME - 1
    held = weakref.ref(store.open(secret).tabs.items["typed"])
    now[0] += LIFETIME - 1
    assert not store.sweep()
    assert held() is not None
    now[0] += 1
    assert not store.open(secret).tabs.items
    assert store.sweep()
    assert held() is None


def test_the_longest_unused_go_first_and_one_too_large_goes_alone():
    store = VisitorStore(max_browsers=3, max_bytes=100_000)
    a, b, c = (filled(store, 40_000) for _ in range(3))
    store.use(a)
    store.sweep()
    assert [store.holds(each) for each in (a, b, c)] == [True, False, True]
    huge = filled(store, 200_000)
    store.sweep()
    assert [store.holds(each) for each in (a, c, huge)] == [True, True, False]
    store.open(None), store.open(None)
    assert [store.holds(each) for each in (a, c)] == [True, False]


def test_an_open_tab_cannot_bring_back_what_was_forgotten():
    store = VisitorStore()
    browser = filled(store, 10)
    browser.visitor.open_file("review", File("a.csv", b"secret"))
    store.forget(browser)
    store.use(browser)
    assert not browser.tabs.items
    assert browser.visitor.workspace == Workspace()
    assert store.open(browser.secret) is not browser


def test_a_table_is_weighed_once_with_its_text():
    table = pd.DataFrame({"x": np.arange(100_000.0), "name": ["a" * 20] * 100_000})
    assert 2e6 < weigh([table, table])[0] < 1.1 * weigh(table)[0] < 2e7
