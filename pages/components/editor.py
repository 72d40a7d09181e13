"""Typing a patient's values, visit by visit, in natural units."""

from typing import Any

import numpy as np
import streamlit as st

from haps_core import Cohort, HapsError
from haps_core.patient.scenario import edited
from pages.components.analysis import View
from pages.components.display import md
from pages.components.session import state


class Editor:
    """Edits to ``base``, kept in the session until ``owner`` changes. Those after τ lie unused."""

    def __init__(self, name: str, owner: Any, base: Cohort, view: View) -> None:
        kept = state.setdefault(name, {"owner": None, "round": 0})
        if kept["owner"] != owner:
            kept.update(owner=owner, edits={}, scenarios=[], visit=None, round=kept["round"] + 1)
        self.name, self.kept, self.base, self.view = name, kept, base, view
        self.fixed = ~view.cohort.varies

    @property
    def edits(self) -> dict[float, dict[str, float]]:
        """The edits up to τ."""
        return {t: dict(values) for t, values in self.kept["edits"].items() if t <= self.view.tau}

    @property
    def patient(self) -> Cohort:
        """The patient with those edits."""
        return edited(self.base, self.edits, self.fixed)

    def reset(self) -> None:
        """Forget the edits and the kept scenarios."""
        self.kept["owner"] = None

    def show(self) -> None:
        """Draw the controls."""
        patient, view = self.patient, self.view
        visits = patient.start[patient.start <= view.tau].tolist()
        visit = self.kept["visit"] if self.kept["visit"] in visits else visits[-1]
        if view.cohort.varies.any():
            self._visits(visits, visit)
        row = patient.values[visits.index(visit)]
        with st.container(horizontal=True):
            for j, covariate in enumerate(patient.covariates):
                if covariate.name in view.model.fitted.plan.covariates:
                    self._value(j, visit, row[j])
        if problem := self.kept.pop("problem", ""):
            st.error(md(problem))

    def _key(self, *parts: object) -> str:
        return " ".join(map(str, (self.name, self.kept["round"], *parts)))

    def _visits(self, visits: list[float], visit: float) -> None:
        clock, tau = self.view.clock, self.view.tau
        choice, when = self._key("visit"), self._key("when", tau)
        state[choice] = visit

        def add() -> None:
            self.kept["edits"].setdefault(state[when], {})
            self.kept["visit"] = state[when]

        with st.container(horizontal=True, vertical_alignment="bottom"):
            st.selectbox(
                "Visit", visits, key=choice, width=170,
                format_func=lambda t: clock.moment(round(t, clock.digits + 1)) if t else "at entry",
                on_change=lambda: self.kept.update(visit=state[choice]),
            )  # fmt: skip
            if tau > 0:
                st.number_input(
                    f"New visit at ({md(clock.units)})", 0.0, tau, tau, 10.0**-clock.digits, "%g",
                    key=when, width=170,
                )  # fmt: skip
                st.button("Add this visit", on_click=add, key=self._key("add"))

    def _value(self, j: int, visit: float, stored: float) -> None:
        covariate, key = self.base.covariates[j], self._key(j)
        known = not np.isnan(stored)

        def store() -> None:
            time, before = 0.0 if self.fixed[j] else visit, self.kept["edits"]
            values = {k: v for k, v in before.get(time, {}).items() if k != covariate.name}
            if state[key] is not None:
                values[covariate.name] = state[key]
            try:
                edited(self.base, {time: values}, self.fixed)
                before[time] = values
            except HapsError as error:
                self.kept["problem"] = str(error)

        common: dict[str, Any] = {
            "key": key,
            "on_change": store,
            "placeholder": "not recorded",
            "width": 170,
        }
        if covariate.words:
            state[key] = int(stored) if known else None
            words = covariate.words
            st.selectbox(md(covariate.title), range(len(words)), None, words.__getitem__, **common)
        else:
            natural = float(covariate.natural(np.asarray(stored)))
            state[key] = float(f"{natural:.4g}") if known else None
            step = 10.0 ** (np.floor(np.log10(abs(natural) or 1)) - 1) if known else 0.1
            st.number_input(
                md(covariate.title), value=None, step=float(step), format="%g", **common
            )
