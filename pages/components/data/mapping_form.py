"""The whole mapping as a form, which shows the reader's guesses until they are changed."""

import streamlit as st

from haps_core import HapsError
from haps_core.app.mapping_draft import MEASURES
from haps_core.base.formatting import DAYS_IN
from haps_core.reading.mapping import LAYOUTS
from haps_core.reading.reading import Reading
from pages.components.data.controls import Controls
from pages.components.session import state

HELP = {
    "entry": "When each patient came under observation, if that was after time 0.",
    "exit_time": "When follow-up ended, or the last contact if the event has its own column. "
    "Choose the visit time here too if each patient's last visit is their exit.",
    "event_time": "Such as a date of death, filled in only for those who had the event.",
    "event_type": "The column that says which endpoint a row is about, such as PARAMCD.",
}


def show(ask: Controls) -> None:
    """Draw a control for every option that the layout has."""
    opened, mapping = ask.draft.opened, ask.draft.mapping
    layouts = ["labs", "intervals"] if opened.labs else [name for name in LAYOUTS if name != "labs"]
    ask.one("layout", layouts, width=300)
    with st.container(horizontal=True):
        for part in mapping.parts:
            ask.one(part, ["", *ask.draft.columns_for(part)], HELP.get(part))
        if "event_time" in mapping.parts or mapping.closing_date:
            ask.closing_date()
    if mapping.status:
        ask.some(
            "event_value",
            ask.draft.values_of("status"),
            "Any other counts as censored, unless you make it a competing event later.",
        )
    with st.container(horizontal=True):
        if mapping.event_type:
            ask.one("outcome_type", ask.draft.values_of("event_type"))
        if isinstance(ask.draft.outcome, HapsError):
            ask.one("time_unit", ["", *DAYS_IN])
        ask.one("convert_to", ["", *DAYS_IN])
    _covariates(ask)
    if mapping.layout in ("patients", "labs", "visits"):
        _intermediate(ask)
    if mapping.other_exits:
        ask.some("other_exits", (), "Each is a time and a status, such as of a death.")
    stems = [stem for stem, own in ask.draft.repeated_measures().items() if len(own) > 1]
    if mapping.wide or (stems and mapping.layout == "patients"):
        ask.some("wide", stems, "Such as bili, for the columns bili_0, bili_1 and bili_2.")
        ask.times()
    if "visit_time" in mapping.parts or mapping.wide:
        ask.switch("before_entry")
        ask.switch("study_days")
    ask.switch("drop_incomplete")
    if mapping.confirm:
        ask.some("confirm", (), "Remove one to bring its doubt back.")


def _covariates(ask: Controls) -> None:
    outcome, given = ask.draft.outcome, ask.draft.given
    if isinstance(outcome, HapsError):
        # A choice that was refused must stay within reach, to be taken back.
        for name in MEASURES:
            if getattr(given, name):
                ask.some(name, ask.draft.opened.table.names)
        return
    numeric = [name for name, kind in outcome.offered.items() if kind == "number"]
    for name, place in zip(("log", "categories"), st.columns(2), strict=True):
        with place:
            ask.some(name, numeric)
    if given.blank_as_no:
        ask.some("blank_as_no", ())


def _intermediate(ask: Controls) -> None:
    outcome, names = ask.draft.outcome, ask.draft.opened.table.names
    ask.some(
        "intermediate",
        outcome.later_events if isinstance(outcome, Reading) else (),
        "Such as a recurrence. Each becomes a covariate that switches on at its time.",
    )
    keys = [f"{hash(ask.upload.files)} new event {each}" for each in ("time", "status", "name")]

    def add() -> None:
        time, status, name = (state[key] for key in keys)
        typed = (f"{name.strip()}=" if name.strip() else "") + time + f":{status}" * bool(status)
        ask.set("intermediate", (*(ask.draft.mapping.intermediate or ()), typed))
        state.update(zip(keys, (None, None, ""), strict=True))

    with st.container(horizontal=True, vertical_alignment="bottom"):
        time = st.selectbox("Time of another event", names, None, key=keys[0], width=220)
        st.selectbox(
            "Its status",
            names,
            None,
            key=keys[1],
            placeholder="None",
            width=220,
            help="Whether it happened. With no status, a blank time means that it never did.",
        )
        st.text_input("Its name", key=keys[2], placeholder="Optional", width=180)
        st.button("Add the event", on_click=add, disabled=not time)
