"""Changed histories, with their answers beside the values that are changed."""

from dataclasses import replace

import streamlit as st

from haps_core.app.patient_panels import form_for, identity, record_until, what_if, what_if_figures
from haps_core.app.tab_state import MAX_SCENARIOS, Draft, TypedPatient, WhatIf
from haps_core.patient.case import Case
from haps_core.patient.form import Form
from haps_core.patient.record import Exact, History, Refused
from haps_core.presenting.answer import Answer
from haps_core.presenting.model_text import ASSOCIATION
from pages.components import display
from pages.components.answer_layout import columns
from pages.components.badge import badge
from pages.components.display import md
from pages.components.patient_editor import Editor, preferred_units, refuse, tab_state

NEWEST = "What if"
UNFIT = "does not fit the record's times or units as they now are."


def show(case: Case, actual: Answer, typed: Editor[TypedPatient] | None = None) -> None:
    """Draw the tab. It starts from what was ``typed``, or else from the patient's visits."""
    tau, form = actual.prognosis.tau, form_for(case)
    editor, exact = (_of_typed(typed, form), None) if typed else _of_study_patient(case, tau, form)
    left, right = columns("what-if", [1, 1], 400)
    with left:
        found = editor.show(tau, exact)
    draft, answers, said = editor.draft, {}, []
    is_new = isinstance(found, History) and draft.is_new
    named = {f"Scenario {k}": each.applied_to(draft.actual) for k, each in enumerate(draft.kept, 1)}
    before = Draft(draft.actual).history(form, tau, exact)
    for name, record in (({NEWEST: draft.record} if is_new else {}) | named).items():
        after = record and Draft(record).history(form, tau, exact)
        if isinstance(before, History) and isinstance(after, History):
            change, answers[name] = what_if(case, actual, before, after)
            said.append(_said(f"{name} ({change})", answers[name], actual))
        else:
            said.append(f"{name} {UNFIT}")
    with right:
        with st.container():
            if isinstance(found, Refused):
                refuse(found)
            idle = "Change a value in this copy of the record, and its answer appears here."
            said = said or [idle if form.fields else "This model has no values to change."]
            st.markdown("\n\n".join([*said, f"**Actual:** {md(actual.headline)}"]))
        with st.container(horizontal=True):
            is_full, most = len(named) >= MAX_SCENARIOS, f"Up to {MAX_SCENARIOS} can be compared."
            editor.button(
                "Keep this scenario", WhatIf.keeping, disabled=is_full or not is_new, help=most
            )
            editor.button(
                "Reset", WhatIf.reset, disabled=draft.record == draft.actual and not named
            )
        st.caption(ASSOCIATION)
    _figures(case, actual, answers)


def _of_typed(typed: Editor[TypedPatient], form: Form) -> Editor[WhatIf]:
    return Editor(
        "what if",
        form,
        lambda tab: (patient := typed.read(tab)).what_if.of(patient.record),
        lambda tab, draft: typed.write(tab, replace(typed.read(tab), what_if=draft)),
    )


def _of_study_patient(case: Case, tau: float, form: Form) -> tuple[Editor[WhatIf], Exact]:
    """Scenarios stay in the units that they were typed in."""
    who, units = identity(case), preferred_units(form)
    if (begun := tab_state().what_ifs.get(who)) and form.accepts(begun.actual.units):
        units = dict(begun.actual.units)
    record, exact = record_until(case, tau, form, units)
    return Editor(
        "what if",
        form,
        lambda tab: tab.what_ifs.get(who, WhatIf()).of(record),
        lambda tab, draft: tab.with_what_if(who, draft),
    ), exact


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
