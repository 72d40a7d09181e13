"""The calculator's answer, and the tabs under it."""

from functools import partial

import streamlit as st

from haps_core.diagnostics.card import chance_checks
from haps_core.diagnostics.verdict import UNSUPPORTED, Verdict
from haps_core.fitting.fitted_model import FittedModel
from haps_core.patient.case import Case
from haps_core.patient.form import Form
from haps_core.patient.record import History
from haps_core.presenting.as_read import unsettled
from haps_core.presenting.card import card_sections
from haps_core.presenting.documents.summary import patient_summary
from haps_core.presenting.figures.timeline import MAX_PANELS, timeline_figure
from haps_core.presenting.typed import when_words
from haps_core.presenting.words import OWN_REASON, answer_words, headline, trust_words, without_tau
from pages.components import answer, display, moves
from pages.components.badge import badge
from pages.components.display import md


def result(case: Case, history: History, verdict: Verdict) -> bool:
    """The range, whether to trust it, and the chances. False if the patient gets no number."""
    fitted, tau = case.model.fitted, history.now
    clock, found = fitted.clock, case.prognosis(tau, verdict)
    if found.range is None:
        answer.refusal(found)
        return False
    supported, when = found.level != UNSUPPORTED, when_words(history, clock)
    lead = headline(clock, tau, found.range) if supported else "No range can be relied on"
    words = without_tau(
        f"{when} {answer_words(found, clock, fitted.spec.settings.population)}", clock
    )
    (st.info if supported else st.warning)(f"#### {md(lead)}\n{md(words)}")
    with st.container(gap="xsmall"):
        answer.cautions(found)
        own = "" if found.level == verdict.level else OWN_REASON
        st.markdown(f"{badge(found.level)} {own} {md(trust_words(verdict, case.alpha, clock))}")
        display.doubts(
            unsettled([*verdict.notes, *fitted.notes]),
            "The data behind this model may have been misread.",
        )
    answer.chances(found, clock, chance_checks(fitted.card, tau))
    summary = partial(patient_summary, case, tau, verdict, clock, "", when=when)
    display.download("Printable summary", summary, "summary.html", mime="text/html")
    return True


def _earlier(case: Case, history: History) -> list[float]:
    """The visits at which the model could have answered or, with none, its own first time."""
    first, now = max(case.model.fitted.span[0], case.known_from), history.now
    return [t for t in history.visits if first <= t < now] or ([first] if first < now else [])


def over_time(case: Case, history: History) -> None:
    """The range at each visit and now, above the values."""
    fitted, now = case.model.fitted, history.now
    ranges = {time: case.range(time) for time in [*_earlier(case, history)[-7:], now]}
    names = [each.name for each in Form.of(fitted).changing]
    figure = timeline_figure(
        case.patient, ranges, now, fitted.spec.horizon, fitted.clock, names, until_now=True
    )
    display.chart(figure, "The range at each visit and now, above the patient's values")
    more = f" Only the first {MAX_PANELS} values are drawn." if len(names) > MAX_PANELS else ""
    st.caption(
        "Each bar is the range that would have been given at that time. An arrow means no upper "
        f"end. The horizon is where the study's follow-up runs out.{more}"
    )


def moved(case: Case, history: History) -> None:
    """Since the visit before the latest."""
    earlier, latest = _earlier(case, history), max(history.visits, default=0.0)
    if not earlier:
        st.info("This is the earliest time that the model answers for, so nothing has moved yet.")
        return
    since = max((time for time in earlier if time < latest), default=earlier[0])
    moves.show(case, since, history.now, case.model.fitted.clock)


def card(fitted: FittedModel) -> None:
    """All that the model's file says about it."""

    def words(text: object) -> str:
        return without_tau(str(text), fitted.clock, "the time of the answer")

    for heading, part in card_sections(fitted):
        st.subheader(md(words(heading)), anchor=False)
        if isinstance(part, list):
            st.markdown("  \n".join(md(words(line)) for line in part))
        else:
            display.table(part, {name: (words(name), words) for name in part.columns})
