"""Changed histories, with their answers beside the values that are changed."""

import streamlit as st

from haps_core.app.patient_entry import form_for, record_until
from haps_core.app.patient_panels import what_if, what_if_figures
from haps_core.patient.case import Case
from haps_core.patient.record import Record, Refused, read
from haps_core.presenting.answer import Answer
from haps_core.presenting.model_text import ASSOCIATION
from pages.components import display
from pages.components.answer_layout import columns
from pages.components.badge import badge
from pages.components.display import md
from pages.components.patient_editor import Editor, preferred, refuse

KEPT, NEWEST = 3, "What if"


def show(case: Case, actual: Answer, typed: Record | None = None) -> None:
    """Draw the tab. It starts from what was ``typed``, or else from the patient's visits."""
    tau, form = actual.prognosis.tau, form_for(case, actual.clock)
    base, exact = typed, None
    if base is None:
        base, exact = record_until(case, tau, form, preferred(form, Record()).units)
    editor = Editor("what if", st.session_state.setdefault("what if", {}), form, base, copy=True)
    left, right = columns("what-if", [1, 1], 400)
    with left:
        found = editor.show(tau, exact)
    record, scenarios = editor.record, editor.kept["scenarios"]
    is_new = not isinstance(found, Refused) and record not in (base, *scenarios)
    named = {NEWEST: record} if is_new else {}
    named |= {f"Scenario {k}": each for k, each in enumerate(scenarios, 1)}
    history, answers, said = read(form, base, exact, at=tau), {}, []
    for name, changed in named.items():
        change, answers[name] = what_if(case, actual, history, read(form, changed, exact, at=tau))
        said.append(_said(f"{name} ({change})", answers[name], actual))
    with right:
        with st.container():
            if isinstance(found, Refused):
                refuse(found)
            idle = "Change a value in this copy of the record, and its answer appears here."
            said = said or [idle if form.fields else "This model has no values to change."]
            st.markdown("\n\n".join([*said, f"**Actual:** {md(actual.headline)}"]))
        with st.container(horizontal=True):
            st.button(
                "Keep this scenario",
                on_click=scenarios.append,
                args=(record,),
                disabled=not is_new or len(scenarios) >= KEPT,
                help=f"Up to {KEPT} can be compared.",
            )
            st.button("Reset", on_click=editor.reset, disabled=record == base and not scenarios)
        st.caption(ASSOCIATION)
    _figures(case, actual, answers)


def _said(name: str, answer: Answer, actual: Answer) -> str:
    """The answer, with only those warnings that the actual one does not have above."""
    new = [each for each in answer.warnings if each not in actual.warnings]
    new += [each for each in answer.remarks if each not in actual.remarks]
    words = f"{md(name)}:  \n**{md(answer.headline)}** {md(' '.join(answer.details))}"
    if new or answer.level != actual.level:
        return f"{words}  \n{badge(answer.level)} {md(' '.join(new))}"
    return words


def _figures(case: Case, actual: Answer, others: dict[str, Answer]) -> None:
    figures = what_if_figures(case, actual, others, NEWEST)
    places = columns("what-if-figures", [1, 1], 400)
    for place, figure, alt in zip(
        places, figures, ("The ranges", "The chances from now"), strict=True
    ):
        if figure is not None:
            with place:
                display.chart(figure, alt)
