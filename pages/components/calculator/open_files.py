"""The files that the calculator opens: a model, and a patient."""

import io
from collections.abc import Callable
from typing import Any

import streamlit as st

from haps_core import Haps, HapsError
from haps_core.app.model_actions import with_texts
from haps_core.app.tab_state import TypedPatient
from haps_core.base.thread_warnings import quiet
from haps_core.patient.file import from_json, to_json
from pages.components import display
from pages.components.display import md
from pages.components.patient_editor import Editor

state = st.session_state


def _opener(label: str, use: Callable[[bytes], None], **options: Any) -> None:
    """An uploader that empties once its file is used, so that it never names a stale one."""
    key = f"{label} {state.get('files opened', 0)}"

    def opened() -> None:
        if state[key] is not None:
            try:
                with quiet():
                    use(state[key].getvalue())
            except HapsError as error:
                state[f"refused {label}"] = f"{state[key].name} was not opened. {error}"
            state["files opened"] = state.get("files opened", 0) + 1

    st.file_uploader(label, key=key, on_change=opened, **options)
    if problem := state.pop(f"refused {label}", ""):
        st.error(md(problem))


def model(kept: dict[str, Any]) -> Haps | None:
    """In the full app: a saved model, or the current one as its user would receive it."""

    def use(chosen: Haps) -> None:
        kept["model"] = state["calculator model"] = chosen

    # A new tab has no patient, but it has the model that was last chosen in any.
    if kept.setdefault("model", state.get("calculator model")) is not None:
        found: Haps = kept["model"]
        return found
    st.title("Calculator")
    st.markdown(
        "This is what a clinician sees of a saved model. To give them this page alone, run "
        "`haps app --model model.haps`."
    )
    _opener("A saved model", lambda content: use(Haps.load(io.BytesIO(content))))
    if st.button("Use the current model", help="As in its full file, not the copy for sharing."):
        from pages.components import session

        analysis = session.analysis()
        with display.progress_bar() as progress:
            ready = analysis.portable(analysis.model.settings.landmarks, progress)
        use(with_texts(ready, session.card_texts(analysis)))
        st.rerun()
    return None


def patient(editor: Editor[TypedPatient]) -> None:
    """Download the typed patient, load one, or start again."""
    form, draft = editor.form, editor.draft

    def load(content: bytes) -> None:
        how = "The patient from the file replaced the one who was here."
        editor.put(editor.draft.replaced(from_json(form, content), how))

    display.download(
        "Download this patient",
        lambda: to_json(form, draft.record),
        "patient.json",
        mime="application/json",
        disabled=not draft.record.has_values,
    )
    with st.popover("Load a patient"):
        _opener("A patient's file", load, max_upload_size=1)
    editor.button("Clear", TypedPatient.cleared, disabled=draft.is_blank)
