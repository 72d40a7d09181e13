import copy
import pickle
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from haps_core.base.work_cache import SPARE_SHELVES, WorkCache


def test_a_thread_waits_only_for_the_result_that_it_needs():
    cache, started, finish = WorkCache(), threading.Event(), threading.Event()

    def slow():
        started.set()
        assert finish.wait(30)
        return "slow"

    cache.get("ready", lambda: 1)
    with ThreadPoolExecutor(2) as pool:
        first = pool.submit(cache.get, "key", slow)
        assert started.wait(30)
        second = pool.submit(cache.get, "key", pytest.fail)
        assert cache.get("ready", pytest.fail) == 1
        assert cache.get("other", lambda: 2) == 2
        assert not second.done()
        finish.set()
    assert first.result() == second.result() == "slow"


def test_when_the_maker_is_interrupted_the_next_makes_it():
    cache, started, give_up = WorkCache(), threading.Event(), threading.Event()

    def interrupted():
        started.set()
        give_up.wait(30)
        raise SystemExit

    with ThreadPoolExecutor(2) as pool:
        first = pool.submit(cache.get, "key", interrupted)
        assert started.wait(30)
        second = pool.submit(cache.get, "key", lambda: "made")
        give_up.set()
    assert isinstance(first.exception(), SystemExit)
    assert second.result() == "made"


def test_those_who_do_not_wait_all_get_the_first_result():
    cache = WorkCache()

    def overtaken():
        cache.get("key", lambda: "first", wait=False)
        return "second"

    assert cache.get("key", overtaken, wait=False) == "first"


def test_only_the_held_the_lasting_and_the_newest_shelves_stay():
    cache, names = WorkCache(), [None, *range(SPARE_SHELVES + 2)]
    held = cache.hold([0])
    for name in names:
        cache.get("key", lambda: "old", name)
    assert {cache.get("key", pytest.fail, name) for name in names if name != 1} == {"old"}
    assert cache.get("key", lambda: "new", 1) == "new"
    del held
    assert cache.get("key", lambda: "new", 0) == "new"


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda value: pickle.loads(pickle.dumps(value))])
def test_a_copy_keeps_the_work_that_is_held(clone):
    cache = WorkCache()
    for name in (None, 3):
        cache.get("key", lambda: "made", name)
    copied, _held = clone((cache, cache.hold([3])))
    assert copied.get("key", pytest.fail) == copied.get("key", pytest.fail, 3) == "made"
