"""The files that the calculator opens: a model, and a patient."""

from functools import partial

import streamlit as st

from haps_core import Haps, HapsError
from haps_core.app.tab_state import TypedPatient
from haps_core.app.visitor import Visitor
from haps_core.app.workspace import File
from haps_core.patient.file import from_json, to_json
from pages.components import display, file_upload, session
from pages.components.display import md
from pages.components.patient_editor import Editor

use_model = partial(session.change, Visitor.use_model, "calculator_model")


def model() -> Haps | None:
    """In the full app: a saved model, or the current one as its user would receive it."""
    if chosen := session.workspace().calculator_model:
        try:
            with display.progress_bar() as progress:
                return session.derived().exported(chosen, progress)
        except HapsError as error:
            st.error(md(error))
    st.title("Calculator")
    st.markdown(
        "This is what a clinician sees of a saved model. To give them this page alone, run "
        "`haps app --model model.haps`."
    )
    file_upload.uploader("A saved model", None, use_model)
    hint = "As in its full file, not the copy for sharing. It follows its cohort and settings."
    st.button("Use the current model", help=hint, on_click=lambda: use_model(session.fitted()))
    return None


def patient(editor: Editor[TypedPatient]) -> None:
    """Download the typed patient, load one, or start again."""
    form, draft = editor.form, editor.draft

    def load(file: File) -> None:
        how = "The patient from the file replaced the one who was here."
        try:
            editor.put(editor.draft.replaced(from_json(form, file.content), how))
            session.state["notice"] = None
        except HapsError as error:
            session.state["notice"] = f"{file.name} was not opened. {error}"

    display.download(
        "Download this patient",
        lambda: to_json(form, draft.record),
        "patient.json",
        mime="application/json",
        disabled=not draft.record.has_values,
    )
    with st.popover("Load a patient"):
        file_upload.uploader("A patient's file", None, load, max_upload_size=1)
    editor.button("Clear", TypedPatient.cleared, disabled=draft.is_blank)
