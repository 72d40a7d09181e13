"""Competing events, from the choice of exits to a printed summary."""

from haps_core import Haps, load_example
from haps_core.app.source import example_source
from haps_core.censoring.horizon import suggested_landmarks
from haps_core.reading.mapping import Mapping
from tests.helpers import allow_notes, likely

pytestmark = allow_notes


def mean(app, exit, meaning):
    app.main.get_by_test_id("stRadio").filter(has_text=exit).get_by_text(
        meaning, exact=True
    ).click()
    app.settle()


def test_mgus2_from_the_choice_of_exits_to_a_printed_summary(open_app):
    app = open_app("data?cohort=mgus2")
    mean(app, "Death (860", "Censoring")
    mean(app, "Death (860", "A competing event")
    app.sees("115 events (progression), 860 competing events (death)")
    app.reload().sees("860 competing events")

    app.visit("Patient")
    source = example_source("mgus2", Mapping())
    tau = suggested_landmarks(source.cohort)[3]
    model = Haps.recommended([tau], competing="death")
    (row,) = (
        model.fit(load_example("mgus2")).held_out().intervals(0.2, [source.patient]).itertuples()
    )
    wanted = (
        "Free of progression and death at",
        "unlikely" + likely(source.clock, tau, row.lower, row.upper).removeprefix("not"),
        "not a promise of survival: death may come first",
        "die first",
    )
    printed = app.download("Printable summary").read_text()
    for words in wanted:
        app.sees(words)
        assert words in printed
    assert "alive" not in (printed + app.main.inner_text()).lower()
