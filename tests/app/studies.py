"""Two small studies with the same ids and columns, as a visitor would upload them."""

import io
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd

from haps_core.app.visitor import Visitor
from haps_core.app.workspace import UPLOADED, File

QUICK = {"predictor": "cox", "methods": ("haps",), "folds": 2, "calibrate_by": None}
QUICK |= {"marker_model": False, "visit_timing": False, "interpolate": False}


def csv(name, rows):
    return File(name, pd.DataFrame(rows).to_csv(index=False).encode())


@cache
def study(name, n=160):
    """Its patient table and its lab table. Patients leave by relapse, by death or alive."""
    rng = np.random.default_rng(list(name.encode()))
    size, score = rng.normal(30, 8, n).round(), rng.normal(size=n).round(2)
    relapse = rng.exponential(1500 * np.exp(-(size - 30) / 16))
    times = np.array([relapse, rng.exponential(5000, n), rng.uniform(1500, 3500, n)])
    patients = {"id": np.arange(n), "days": np.ceil(times.min(axis=0)) + 1}
    patients["status"] = np.array(["relapse", "death", "alive"])[times.argmin(axis=0)]
    labs = {"id": np.arange(n), "day": 0, "bili": rng.lognormal(size=n).round(1) + 0.1}
    return csv(f"{name}.csv", patients | {"size": size, "score": score}), csv("labs.csv", labs)


def stream(file):
    content = io.BytesIO(file.content)
    content.name = file.name
    return content


class Analyst(Visitor):
    """Makes changes as the pages' controls do."""

    @property
    def files(self):
        return self.workspace.review.files

    @property
    def used(self):
        return self.workspace.cohorts[UPLOADED]

    @property
    def cohort(self):
        return self.derived.source(self.used).cohort

    @property
    def options(self):
        return self.derived.options(self.used)

    def edit(self, change, asked=""):
        def edited(upload):
            return replace(upload, given=change(self.derived.draft(upload)))

        return self.answer("review", self.files, edited, asked)

    def set(self, name, value):
        return self.edit(lambda draft: draft.changed(name, value), name)

    def label(self, column, text):
        return self.edit(lambda draft: draft.said(column, label=text))

    def upload(self, name):
        discard = self.open_file("review", study(name)[0])
        self.set("event_value", ("relapse",))
        return discard

    def use(self):
        return self.use_review(self.files)

    def choose(self, **settings):
        return self.fit(UPLOADED, self.options | QUICK | settings)
