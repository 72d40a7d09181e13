import threading
from concurrent.futures import ThreadPoolExecutor

from haps_core.base.cached import cached_property


def test_two_instances_compute_at_once_and_each_only_once():
    both = threading.Barrier(2, timeout=30)

    class Fit:
        @cached_property
        def arrival(self):
            return both.wait()

    fits = [Fit(), Fit()]
    with ThreadPoolExecutor(2) as pool:
        assert sorted(pool.map(lambda fit: fit.arrival, fits)) == [0, 1]
    assert sorted(fit.arrival for fit in fits) == [0, 1]
