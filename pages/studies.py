"""How does it behave over many samples, and does it match the paper?"""

from typing import Any

import streamlit as st

from haps_core.app.study_results import OWN, STUDY_TITLES, data_name, design_words, designed
from haps_core.app.visitor import Visitor
from haps_core.app.workspace import REPLICATIONS, StudyChoices
from haps_core.studies.generators import MECHANISMS, SIMULATED
from haps_core.studies.presets import PRESETS
from pages.components import session, study_view

OWN_QUESTIONS = {
    "simulated": "Do my settings give the coverage asked for, where the truth is known?",
    "splits": "Do my settings give the coverage asked for, however this cohort is split?",
}
COHORTS = (
    "The paper's three simulated cohorts (its DGM1 to DGM3) are measured at years 0, 3 and 6, and "
    "differ in who leaves early. In the first the sick drop out, as a Cox model can describe. In "
    "the second drop-out is mixed: half leave at random, and half by extreme values. In the third "
    "many leave at random, and of the rest the healthy drop out. Four more cohorts are shaped like "
    "real ones."
)


def show() -> None:
    """Draw the page."""
    st.title("How does it behave over many samples?")
    st.caption(
        "Each replication simulates new patients, or sets aside a new fifth of a real cohort, fits "
        "everything again and scores patients that the models never saw. Coverage is the share "
        "whose event falls within their range, and τ is the time at which the range is given. A "
        "preset has its own data and coverage, not the sidebar's.",
        help=COHORTS,
    )
    questions = {name: preset.question for name, preset in PRESETS.items()} | OWN_QUESTIONS
    choices, options = session.workspace().study, session.options()
    with st.container(horizontal=True):
        st.selectbox(
            "Study", STUDY_TITLES, 0, STUDY_TITLES.__getitem__, width=380, **_designing("name")
        )
        st.number_input("Replications", 1, REPLICATIONS[-1], **_designing("replications"))
        st.number_input("Seed", 0, **_designing("seed"))
    st.markdown(questions[choices.name])
    if choices.name in OWN:
        st.caption(
            "The models, variants and mode are those of the Model page, and α the sidebar's."
        )
    else:
        st.caption(
            "Studies with a network, forests or boosting take seconds a replication. To keep a "
            f"long one on disk: `haps study {choices.name} --replications {choices.replications} "
            f"--seed {choices.seed} --out FOLDER`"
        )
    if choices.name == "simulated":
        _simulation(choices)
    study = designed(choices, session.source().cohort, options, session.selection().alpha)
    if choices.name in OWN and study.arms[0].options["calibrate_by"] != options["calibrate_by"]:
        st.caption("These patients have other covariates, so calibration is by risk instead.")
    jobs = session.visitor().jobs
    if st.button("Start", type="primary", disabled=bool(jobs.running)):
        jobs.start(study, choices.replications)
        st.rerun()
    own = jobs.of(study)
    if job := jobs.running or own or next(reversed(jobs.all), None):
        st.header(STUDY_TITLES[job.study.name])
        if job is not own:
            st.info("These results are of other choices than those above. Starting keeps them.")
        st.caption(f"{questions[job.study.name]} {design_words(job.study)}")
        study_view.watch(job, "job")


def _designing(name: str) -> dict[str, Any]:
    def send(value: Any) -> None:
        session.change(Visitor.design_study, **{name: value})

    return session.bound(f"study {name}", getattr(session.workspace().study, name), send)


def _simulation(choices: StudyChoices) -> None:
    with st.container(horizontal=True):
        label = "Cohort to simulate"
        st.selectbox(label, SIMULATED, format_func=data_name, help=COHORTS, **_designing("data"))
        st.number_input("Patients", 50, 100_000, step=100, **_designing("patients"))
        if choices.data in MECHANISMS:
            label = "Correlation between visits, ρ"
            st.number_input(label, -1.0, 1.0, step=0.1, **_designing("rho"))
        label = "Follow-up ends at"
        st.number_input(label, 6.5, 30.0, None, 0.5, placeholder="never", **_designing("end"))
