"""``make bench``: print the figures as a Markdown table."""

import argparse
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

from benchmarks import browser, crowd, growth, joint_model, landmarks, library
from benchmarks.measure import Figure, yardstick
from haps_core import HapsWarning


def main() -> None:
    """Run the chosen groups, or all of them."""
    groups: dict[str, Callable[[float], Iterator[Figure]]] = {
        "fits": library.fits,
        "clinic": library.clinic,
        "exits": library.exits,
        "studies": library.studies,
        "latency": browser.latency,
        "growth": growth.growth,
        "wide": growth.wide_table,
        "class": crowd.class_of_thirty,
        "crowd": crowd.tours,
        "large": browser.large_cohort,
        "landmarks": landmarks.moving_tau,
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("groups", nargs="*", help=f"any of: {', '.join(groups)}, nafld, peers")
    parser.add_argument("--nafld", type=Path, help="a folder with nafld1.csv.gz and nafld2.csv.gz")
    parser.add_argument("--peers", type=Path, help="a folder with a joint model's predictions")
    parser.add_argument("--against", type=Path, help="another checkout, whose tour is also timed")
    given = parser.parse_args()
    groups["crowd"] = partial(crowd.tours, against=given.against)
    if given.nafld:
        groups["nafld"] = partial(growth.registry, folder=given.nafld)
    if given.peers:
        groups["peers"] = partial(joint_model.compare, folder=given.peers)
    if unknown := set(given.groups) - set(groups):
        parser.error(f"no group {', '.join(unknown)}; nafld and peers each need their folder")
    warnings.simplefilter("ignore", HapsWarning)
    print("| Work | Measured | Target | Met |\n|---|---|---|---|")
    for name in given.groups or groups:
        # A shared machine's speed drifts, so each group gets a fresh yardstick.
        print(f"| **{name}** | Y = {(y := yardstick()):.2f} s | | |")
        for figure in groups[name](y):
            print(figure, flush=True)


if __name__ == "__main__":
    main()
