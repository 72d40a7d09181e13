"""Drawing a page without a server, for a visitor whose facts the test sets."""

from dataclasses import replace

from streamlit.testing.v1 import AppTest

from haps_core.app.derived import Derived
from haps_core.app.source import Source
from haps_core.app.visitor import Visitor
from haps_core.app.workspace import FIRST_COHORT, File, Files, Selection, Upload
from haps_core.estimator.reproduction import Origin


def script():
    import streamlit as st

    from pages.components import page_frame, sidebar

    sidebar.show()
    page_frame.show_page(st.session_state["page"])


class OfOneCohort(Derived):
    """Gives a cohort that no file need be able to hold."""

    def __init__(self, cohort, patient):
        super().__init__()
        self.own = Source("own", "", cohort, patient, Origin(file="own.csv"))

    def source(self, facts):
        return self.own


def page(name, tab=None, cohort=FIRST_COHORT, patient=None, selection=(), **settings):
    """A page that has not been run yet. ``cohort`` is an example's name, or a Cohort."""
    visitor = Visitor()
    if not isinstance(cohort, str):
        longest = cohort.ids[[cohort.time.argmax()]].tolist()[0]
        visitor, cohort = Visitor(OfOneCohort(cohort, patient or longest)), FIRST_COHORT
    facts = replace(visitor.workspace.cohorts[cohort], settings=tuple(settings.items()))
    visitor.workspace = visitor.workspace.with_cohort(facts)
    chosen = replace(visitor.settled(Selection(cohort)), **dict(selection))
    app = AppTest.from_function(script, default_timeout=120)
    app.session_state["visitor"], app.session_state["selection"] = visitor, chosen
    return turn_to(app, name, tab)


def turn_to(app, name, tab=None):
    app.session_state["page"] = name
    if tab:
        app.session_state[f"{name}_tab"] = tab
    return app


def visitor_of(app):
    return app.session_state["visitor"]


def facts_of(app):
    return visitor_of(app).workspace.cohorts[app.session_state["selection"].cohort]


def options_of(app):
    return visitor_of(app).derived.options(facts_of(app))


def file_of(source, name="file.csv"):
    """A path, a data frame or bytes as an upload."""
    if hasattr(source, "to_csv"):
        return File(name, source.to_csv(index=False).encode())
    return (
        File(name, source) if isinstance(source, bytes) else File(source.name, source.read_bytes())
    )


def upload_of(source):
    return Upload(Files(file_of(source)))


def control(app, kind, label):
    assert not app.exception, app.exception[0].stack_trace
    return next(each for each in getattr(app, kind) if each.label == label)


def click(app, label):
    return control(app, "button", label).click().run()


def shown(app):
    assert not app.exception, app.exception[0].stack_trace
    kinds = app.markdown, app.warning, app.info, app.caption, app.success, app.error
    return " ".join(element.value for kind in kinds for element in kind)
