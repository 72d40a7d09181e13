"""How does it behave over many samples, and does it match the paper?"""

import streamlit as st

from haps_core.app.form_settings import in_force
from haps_core.app.study_results import data_name, simulated_arm
from haps_core.studies.generators import MECHANISMS, SIMULATED
from haps_core.studies.job import Job
from haps_core.studies.presets import PRESETS, preset_study, splits_study
from haps_core.studies.study_design import Arm, Study
from pages.components import page_frame, session, study_view
from pages.components.session import state

OWN = {"simulated": "My own settings, simulated", "splits": "My own settings, on this cohort"}
TITLES = {name: preset.title for name, preset in PRESETS.items()} | OWN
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
    state.setdefault("replications", session.REPLICATIONS)
    with st.container(horizontal=True):
        name = st.selectbox(
            "Study",
            TITLES,
            format_func=TITLES.__getitem__,
            key="study",
            width=380,
            persist_state="session",
        )
        replications = st.number_input(
            "Replications", 1, session.MAX_REPLICATIONS, key="replications", persist_state="session"
        )
        seed = st.number_input("Seed", 0, key="study_seed", persist_state="session")
    st.markdown(questions[name])
    study = _own(name, seed) if name in OWN else preset_study(name, seed)
    if name in PRESETS:
        st.caption(
            "Studies with a network, forests or boosting take seconds a replication. To keep a "
            f"long one on disk: `haps study {name} --replications {replications} --seed {seed} "
            "--out FOLDER`"
        )
    earlier = state.get("job")
    if st.button("Start", type="primary", disabled=bool(earlier and earlier.running)):
        state["job"] = Job(study, replications, earlier)
        st.rerun()
    if earlier:
        st.header(TITLES[earlier.study.name])
        if earlier.study.name != name:
            st.markdown(questions[earlier.study.name])
    study_view.watch("job")


def _own(name: str, seed: int) -> Study:
    options, alpha = in_force(session.options()), session.alpha()
    st.caption("The models, variants and mode are those of the Model page, and α the sidebar's.")
    if name == "splits":
        return splits_study(session.source().cohort, options, alpha, seed)
    with st.container(horizontal=True):
        data = st.selectbox("Cohort to simulate", SIMULATED, format_func=data_name, help=COHORTS)
        n = st.number_input("Patients", 50, 100_000, 1000, 100)
        rho = Arm.rho
        if data in MECHANISMS:
            rho = st.number_input("Correlation between visits, ρ", -1.0, 1.0, rho, 0.1)
        end = st.number_input("Follow-up ends at", 6.5, 30.0, None, 0.5, placeholder="never")
    arm = simulated_arm(data, options, alpha, n, rho, end)
    if arm.options["calibrate_by"] != options["calibrate_by"]:
        st.caption("These patients have other covariates, so calibration is by risk instead.")
    return Study(name, (arm,), seed)


if __name__ == "__main__":
    page_frame.route()
