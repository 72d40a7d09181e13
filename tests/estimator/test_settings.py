"""A setting is declared once, and everything else follows from that declaration."""

import inspect
import json
import os
import subprocess
import sys

import pytest

from haps_core import Haps
from haps_core.cli.model_options import ModelOptions
from haps_core.fitting.settings import DECLARED, RECOMMENDED
from tests.helpers import ROOT

# Runs with three more fields in the source of Settings, and no other change.
WITH_NEW_SETTINGS = '''
import importlib.machinery, inspect, json, sys, warnings, zipfile

NEW = """
    patience: int = setting(3, kinds.Integer(1, "Give 1 or more."), "How long.", label="Patience")
    cautious: bool = setting(False, kinds.Switch(), "How wary.", label="Wary", in_paper=False)
    manner: str = setting("a", kinds.Choice({"a": "A", "b": "B"}), "Which way.", label="Manner")
"""
loader = importlib.machinery.SourceFileLoader
usual = loader.get_code


def get_code(self, name):
    if name != "haps_core.fitting.settings":
        return usual(self, name)
    before, start, after = self.get_source(name).partition("    @classmethod")
    return compile(before + NEW + start + after, self.path, "exec")


loader.get_code = get_code
warnings.simplefilter("ignore")
from streamlit.testing.v1 import AppTest
from haps_core import Haps, HapsError
from haps_core.cli import cli


def page():
    import streamlit as st
    from haps_core.app import link
    from pages.components import session, sidebar
    from pages.components.model import model_form

    if "linked" not in st.session_state:
        quick = {"predictor": "km", "censoring": "km", "landmarks": "0", "marker_model": "false"}
        st.session_state["linked"] = True
        link.follow(session.visitor(), session.selection(), quick | {"patience": "7"})
    sidebar.show()
    model_form.show()
    st.session_state["link"] = link.query(session.visitor(), session.selection(), "model", "")


found = {"signature": str(inspect.signature(Haps)), "help": Haps.__doc__, "refusals": []}
for wrong in ({"patience": 0}, {"manner": "c"}, {"cautious": True, "published": True}):
    try:
        Haps(**wrong)
    except HapsError as error:
        found["refusals"].append(str(error))
command = "fit --example pbcseq --tau 0 --folds 2 --patience 9 --cautious --out"
cli([*command.split(), sys.argv[1]], standalone_mode=False)
found["loaded"] = Haps.load(sys.argv[1]).get_params()
stored = json.loads(zipfile.ZipFile(sys.argv[1]).read("model.json"))
found["stored"] = stored["model"]["specification"]["settings"]
found["older file"] = Haps.load("tests/released/0.1.0/cox.haps").get_params()
app = AppTest.from_function(page, default_timeout=120).run()
found["linked"] = next(each for each in app.number_input if each.label == "Patience").value
next(each for each in app.selectbox if each.label == "Manner").select("b")
next(each for each in app.button if each.label == "Fit").click().run()
found["link"] = app.session_state["link"]
print(json.dumps(found))
'''


@pytest.mark.slow
def test_one_declaration_reaches_the_library_the_command_line_the_page_and_the_file(tmp_path):
    (script := tmp_path / "script.py").write_text(WITH_NEW_SETTINGS, encoding="utf-8")
    command = [sys.executable, script, tmp_path / "model.haps"]
    output = subprocess.check_output(command, cwd=ROOT, env=os.environ | {"PYTHONPATH": str(ROOT)})
    found = json.loads(output.splitlines()[-1])

    def new(settings):
        return [settings.get(name) for name in ("patience", "cautious", "manner")]

    assert found["signature"].endswith("patience=3, cautious=False, manner='a')")
    assert "Which way. The names are ``a``, ``b``." in found["help"]
    assert found["refusals"] == [
        "patience is 0. Give 1 or more.",
        "manner is 'c'. Choose from a, b.",
        "cautious is True. The paper has no such step. Leave it out, or use the default mode.",
    ]
    assert new(found["loaded"]) == [9, True, "a"]
    assert new(found["stored"]) == [9, True, None]
    assert new(found["older file"]) == [3, False, "a"]
    assert found["linked"] == 7
    assert new(found["link"]) == ["7", None, "b"]


def test_the_first_five_settings_go_by_position_and_no_more():
    given = Haps([3], "lm", "km", "cox", 4).get_params()
    first = dict(list(given.items())[:5])
    assert first == {
        "landmarks": (3.0,),
        "methods": ("lm",),
        "predictor": "km",
        "censoring": "cox",
        "seed": 4,
    }
    with pytest.raises(TypeError, match="too many positional"):
        Haps([3], "lm", "km", "cox", 4, 10.0)


def test_a_misspelt_setting_is_named_beside_the_real_ones():
    with pytest.raises(TypeError, match=r"'fold'.*horizon, folds"):
        Haps(fold=3)


def test_the_recommended_models_docstring_names_what_it_changes():
    text = inspect.getdoc(Haps.recommended)
    assert {name for name in DECLARED if f"``{name}" in text} == RECOMMENDED.keys()


@pytest.mark.parametrize(
    ("flags", "arguments"),
    [
        ({"floor": 0.05, "seed": 0, "methods": "haps", "sets": "auto"}, {}),
        ({"predictor": "cox", "censoring": "cox"}, {}),
        ({"predictor": "auto", "censoring": "cox"}, {"predictor": "auto", "censoring": "cox"}),
        ({"folds": 5, "interpolate": False}, {"folds": 5, "interpolate": False}),
        ({"sets": "0.3", "prediction_covariates": "a, b"}, {"sets": 0.3, "covariates": ["a", "b"]}),
    ],
)
def test_flags_give_the_arguments_that_a_study_folder_already_holds(flags, arguments):
    assert ModelOptions(tau="3", **flags).arguments() == {"landmarks": (3.0,)} | arguments
