"""Any sequence of uploads, edits, undos and reloads ends where its final facts alone would.

The machine keeps its own record of those facts, and gives them straight to the library.
"""

import copy
import io
from functools import cache

import pandas as pd
import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    invariant,
    precondition,
    rule,
    run_state_machine_as_test,
)

from haps_core import Haps, check_cohort
from haps_core.app.cohort_overview import CENSORING, COMPETING
from haps_core.app.derived import Derived
from haps_core.app.workspace import UPLOADED, Fitted
from haps_core.censoring.horizon import suggested_landmarks
from tests.app.studies import QUICK, Analyst, stream, study
from tests.helpers import allow_notes

NAMES = st.sampled_from(["first", "second"])
WORDS = st.sampled_from(["", "relapse of disease", "surgery"])
UNSAID = {"labs": False, "label": "", "event": "", "origin": "", "years": False, "rival": False}
UNCHOSEN = {"left out": False, "landmarks": None, "title": None}
PATIENT = {"start": 0, "size": 35, "score": 0.2, "bili": 1.5}
reviewing = precondition(lambda self: self.facts["review"])


def read(facts):
    return _read(tuple((name, facts[name]) for name in ("study", *UNSAID) if name != "rival"))


@cache
def _read(pairs):
    said = dict(pairs)
    main, labs = study(said["study"])
    return check_cohort(
        stream(main),
        stream(labs) if said["labs"] else None,
        event_value="relapse",
        labels={"size": said["label"]},
        event_name=said["event"] or None,
        origin_name=said["origin"] or None,
        convert_to="years" if said["years"] else None,
    ).cohort


class Work(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.visitor, self.undoes = Analyst(), {}
        self.facts = {"review": None, "used": None}

    def step(self, discard, **changes):
        """Record the facts that a change should leave. Whatever it announced can be undone."""
        changed = {name: self.facts[name] for name in changes if changes[name] != self.facts[name]}
        self.facts = self.facts | changes
        if discard:
            self.undoes[discard] = changed

    def say(self, discard, **said):
        self.step(discard, review=self.facts["review"] | said)

    def revise(self, discard, **said):
        used, review = self.facts["used"], self.facts["review"]
        said = {name: value for name, value in said.items() if used[name] != value}
        follows = review and review["study"] == used["study"]
        self.step(discard, used=used | said, review=review | said if follows else review)

    @initialize(name=NAMES, has_labs=st.booleans())
    def start(self, name, has_labs):
        self.upload(name)
        self.labs(has_labs)
        self.use()
        self.visitor.choose()

    @rule(name=NAMES)
    def upload(self, name):
        if (self.facts["review"] or {}).get("study") != name:
            had_one = bool(self.facts["review"])
            discard = self.visitor.upload(name)
            assert bool(discard) == had_one
            used = self.facts["used"] or {"study": None}
            said = {key: used[key] for key in UNSAID} if used["study"] == name else UNSAID
            self.step(discard, review=said | {"study": name})

    @reviewing
    @rule()
    def close(self):
        self.step(self.visitor.open_file("review", None), review=None)

    @reviewing
    @rule(has_labs=st.booleans())
    def labs(self, has_labs):
        labs = study(self.facts["review"]["study"])[1] if has_labs else None
        self.say(self.visitor.change_files("review", self.visitor.files, labs=labs), labs=has_labs)

    @reviewing
    @rule(text=WORDS)
    def label(self, text):
        self.say(self.visitor.label("size", text), label=text)

    @reviewing
    @rule(name=st.sampled_from(["event", "origin"]), text=WORDS)
    def name_in_the_review(self, name, text):
        self.say(self.visitor.set(f"{name}_name", text or None), **{name: text})

    @reviewing
    @rule(years=st.booleans())
    def convert(self, years):
        self.say(self.visitor.set("convert_to", "years" if years else None), years=years)

    @reviewing
    @rule()
    def restart_and_undo(self):
        self.visitor.undo(self.visitor.restart_review(self.visitor.files))

    @reviewing
    @rule()
    def use(self):
        review, used = self.facts["review"], self.facts["used"]
        kept = UNCHOSEN
        if used and used["study"] == review["study"]:
            kept = {name: used[name] for name in UNCHOSEN}
            kept |= {} if used["years"] == review["years"] else {"landmarks": None}
        discard = self.visitor.use()
        if used and (used["study"] != review["study"] or used["landmarks"] != kept["landmarks"]):
            assert discard
        self.step(discard, used=review | kept)

    @rule(rival=st.booleans())
    def mean_death(self, rival):
        if rival != self.facts["used"]["rival"]:
            meaning = COMPETING if rival else CENSORING
            self.revise(self.visitor.mean_exit(UPLOADED, "death", meaning), rival=rival)

    @rule(name=st.sampled_from(["event", "origin"]), text=WORDS)
    def name_on_the_card(self, name, text):
        self.revise(self.visitor.word(UPLOADED, name, text), **{name: text})

    @rule(text=WORDS)
    def title(self, text):
        self.step(self.visitor.word(UPLOADED, "title", text), used=self.used(title=text))

    @rule(left_out=st.booleans(), own_landmarks=st.booleans())
    def fit(self, left_out, own_landmarks):
        cohort = self.visitor.cohort
        landmarks = (0.0, 0.7 if self.facts["used"]["years"] else 250.0) if own_landmarks else None
        discard = self.visitor.choose(
            covariates=tuple(name for name in cohort.names if name != "score" or not left_out),
            landmarks=landmarks or tuple(suggested_landmarks(cohort)),
        )
        self.step(discard, used=self.used(**{"left out": left_out, "landmarks": landmarks}))

    @precondition(lambda self: self.undoes.keys() & set(self.visitor.discards))
    @rule(data=st.data())
    def undo(self, data):
        offered = [discard for discard in self.visitor.discards if discard in self.undoes]
        discard = offered[data.draw(st.integers(0, len(offered) - 1))]
        self.step(self.visitor.undo(discard), **self.undoes.pop(discard))

    @rule()
    def reload(self):
        """Nothing outlives this but the facts."""
        self.visitor.derived = Derived()
        self.visitor.workspace = copy.deepcopy(self.visitor.workspace)

    def used(self, **changes):
        return self.facts["used"] | changes

    def settings(self, cohort):
        used = self.facts["used"]
        return QUICK | {
            "landmarks": used["landmarks"] or tuple(suggested_landmarks(cohort)),
            "covariates": tuple(n for n in cohort.names if n != "score" or not used["left out"]),
            "competing": ("death",) * used["rival"],
        }

    @invariant()
    def the_cohorts_and_settings_are_those_of_the_facts(self):
        visitor, review = self.visitor, self.visitor.workspace.review
        assert bool(review) == bool(self.facts["review"])
        pairs = [(visitor.cohort, self.facts["used"])]
        pairs += (
            [(visitor.derived.draft(review).reading.cohort, self.facts["review"])] if review else []
        )
        for cohort, said in pairs:
            direct = read(said)
            pd.testing.assert_frame_equal(cohort.to_frame(), direct.to_frame())
            assert cohort.covariates == direct.covariates
            assert cohort.provenance.texts == direct.provenance.texts
            assert cohort.competing == ("death",) * said["rival"]
        assert self.settings(visitor.cohort).items() <= visitor.options.items()

    def teardown(self):
        if not (used := self.facts["used"]):
            return
        cohort = read(used)
        direct = Haps(**self.settings(cohort)).fit(cohort).describe(title=used["title"])
        self.visitor.derived.exported(Fitted(self.visitor.used, "haps")).save(file := io.BytesIO())
        saved = Haps.load(io.BytesIO(file.getvalue()))
        assert saved.card().to_dict() == direct.card().to_dict()
        patient = {name: PATIENT[name] for name in ("start", *self.settings(cohort)["covariates"])}
        pd.testing.assert_frame_equal(saved.prognosis(patient), direct.prognosis(patient))


@allow_notes
@pytest.mark.slow
def test_any_sequence_ends_as_its_final_facts_would():
    run_state_machine_as_test(Work, settings=settings(max_examples=10, stateful_step_count=25))
