import json
import re

import pytest

from haps_core import Haps
from haps_core.base.formatting import Clock, percent
from haps_core.notes.note import note
from haps_core.presenting.card_text import card_brief, card_sections
from haps_core.presenting.model_text import without_symbols
from tests.helpers import ROOT, allow_notes

GREEK = re.compile("[\u0370-\u03ff]")


@allow_notes
def test_the_card_gives_the_held_out_figures_and_keeps_text_as_text(pbcseq):
    model = Haps([0, 3]).fit(pbcseq).describe(title="<u>PBC", intended_for="adults")
    sections, card = dict(card_sections(model._checked)), model.card()
    expected = model.held_out().coverage(0.2)["coverage"]
    cells = sections["How often the ranges held"]["80% ranges"]
    assert [cell.split()[0] for cell in cells] == [percent(each) for each in expected]
    stored = json.loads(json.dumps(card.to_dict(), allow_nan=False))["coverage"]
    assert [c["estimate"] for c in stored if c["alpha"] == 0.2] == pytest.approx(list(expected))
    assert "312 patients with 140 events" in card_brief(model._checked)
    assert re.search(r"Bilirubin +mg/dl +0.1 to 41", str(card))
    assert not GREEK.search(str(card))
    assert "<u>" not in card._repr_html_()


@pytest.mark.parametrize("name", ["cox", "cox-published"])
def test_a_model_of_format_1_says_what_is_unknown(name):
    model = Haps.load(ROOT / "tests" / "released" / "0.1.0" / f"{name}.haps")
    assert "saved before models had a card" in str(model.card())
    assert not GREEK.search(str(model.card()))
    assert "does not say" in card_brief(model.fitted)
    assert json.loads(json.dumps(model.card().to_dict(), allow_nan=False))["study"] is None


def test_notes_lose_their_symbols():
    clock = Clock("years", 10)
    assert "past year 3" in without_symbols(note("landmarks_dropped", last=3), clock)
    for kind in ("few_outcomes_for_xi", "stale_baseline"):
        assert not GREEK.search(without_symbols(note(kind), clock))
