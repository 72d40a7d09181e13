"""A link gives whoever opens it the same lesson, study and settings."""

from urllib.parse import parse_qsl, urlencode

import pytest

from haps_core.app import link
from haps_core.app.visitor import Visitor


class Opened:
    def __init__(self, query, page="patient", visitor=None):
        self.visitor = visitor = visitor or Visitor()
        asked = dict(parse_qsl(query, keep_blank_values=True))
        self.followed = followed = link.follow(visitor, visitor.last_selection(), asked)
        written = link.query(visitor, followed.selection, page, followed.lesson)
        self.query, self.problem = urlencode(written, safe=","), followed.problem
        self.facts = visitor.workspace.cohorts[followed.selection.cohort]
        self.options = visitor.derived.options(self.facts)


PLAIN = "cohort=pbcseq&patient=4&tau=2&coverage=80&variant=haps"


@pytest.mark.parametrize(
    ("settings", "some"),
    [
        ("predictor=cox&folds=10&seed=7", {"predictor": "cox", "folds": 10, "seed": 7}),
        ("landmarks=0,2,3.25&horizon=8&floor=0.1", {"landmarks": (0, 2, 3.25), "horizon": 8}),
        ("sets=0.25&calibrate_by=none&interpolate=false", {"sets": 0.25, "calibrate_by": None}),
        ("covariates=age,edema&censoring_covariates=", {"censoring_covariates": ()}),
        ("published=true&methods=haps,lm", {"published": True, "methods": ("haps", "lm")}),
        ("competing=transplant", {"competing": ("transplant",)}),
        ("event_causes=death,transplant", {}),
    ],
)
def test_settings_go_there_and_back(settings, some):
    opened = Opened(f"{PLAIN}&{settings}")
    assert opened.problem == ""
    assert some.items() <= opened.options.items()
    assert sorted(opened.query.split("&")) == sorted(f"{PLAIN}&{settings}".split("&"))
    cohort = opened.visitor.derived.source(opened.facts).cohort
    assert cohort.event.sum() == (169 if "event_causes" in settings else 140)
    assert cohort.competing == opened.options["competing"]


@pytest.mark.parametrize(
    "bad",
    [
        "predictor=best",
        "folds=4",
        "floor=nan",
        "floor=0.9",
        "seed=-1",
        "seed=1.5",
        f"seed={10**20}",
        "history=maybe",
        "covariates=height",
        "calibrate_by=height",
        "methods=",
        "landmarks=",
        "horizon=equal",
        "competing=death",
        "event_causes=",
        "event_causes=censored",
        "competing=transplant&published=true",
        "competing=censored",
        "baseline_predictor=x",
    ],
)
def test_one_unusable_setting_is_said_and_none_is_taken(bad):
    opened = Opened(f"{PLAIN}&xi=linear&{bad}")
    assert "model settings could not be used" in opened.problem
    assert opened.query == PLAIN


def test_a_whole_link_restores_the_defaults_and_says_so_and_a_part_of_one_does_not():
    visitor = Opened(f"{PLAIN}&seed=7").visitor
    for kept in ("cohort=pbcseq", f"{PLAIN}&seed=7"):
        opened = Opened(kept, visitor=visitor)
        assert (opened.options["seed"], opened.followed.discard) == (7, None)
    opened = Opened(PLAIN, visitor=visitor)
    assert opened.options["seed"] == 0
    visitor.undo(opened.followed.discard)
    assert Opened("", visitor=visitor).options["seed"] == 7


def test_a_links_variant_is_added_unless_the_cohort_rules_it_out():
    assert Opened("cohort=pbcseq&variant=lm").options["methods"] == ("haps", "haps-dr", "lm")
    opened = Opened("cohort=mgus2&variant=haps-a")
    assert "haps-a" not in opened.options["methods"]
    assert "variant could not be used" in opened.problem


def test_a_lesson_and_a_study():
    opened = Opened("lesson=4", "learn")
    assert (opened.followed.lesson, opened.query) == ("4. Follow-up", "lesson=4")
    study = "study=quick&replications=20&study_seed=3"
    assert Opened(study, "studies").query.endswith(study)
    problem = Opened("lesson=7&study=x&replications=0&study_seed=inf").problem
    assert "lesson, study, replications and study's seed could not" in problem
