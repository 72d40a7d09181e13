"""The example cohorts. The paper's two are prepared as it did."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from haps_core.base.errors import HapsError
from haps_core.base.home import home
from haps_core.cohort.causes import with_event_causes
from haps_core.cohort.cohort import Cohort
from haps_core.cohort.covariate import Covariate

DAYS_A_YEAR = 365.25
NO_YES = ("no", "yes")
AGE = Covariate("age", "Age at entry", "years")
COLON = (
    AGE,
    Covariate("sex", "Sex", switch=("female", "male")),
    Covariate("rx", "Treatment", levels=("Obs", "Lev", "Lev+5FU")),
    Covariate("node4", "More than 4 positive nodes", switch=NO_YES),
    Covariate("recurrence", "Recurrence", switch=NO_YES),
)
PBCSEQ = (
    AGE,
    Covariate("log_bili", "Bilirubin", "mg/dl", log=True),
    Covariate("log_protime", "Prothrombin time", "s", log=True),
    Covariate("log_albumin", "Albumin", "g/dl", log=True),
    Covariate("edema", "Oedema score"),
)
MGUS2 = (
    AGE,
    Covariate("sex", "Sex", switch=("female", "male")),
    Covariate("hgb", "Haemoglobin", "g/dl"),
    Covariate("creat", "Creatinine", "mg/dl"),
    Covariate("mspike", "Monoclonal spike", "g/dl"),
)


def prepare_colon(raw: pd.DataFrame) -> Cohort:
    """Time to death. Recurrence switches on at its time, when that is before exit."""
    exits = raw[raw["etype"] == 2].set_index("id")
    recurrences = raw[raw["etype"] == 1].set_index("id").loc[exits.index]
    recurred = (recurrences["status"] == 1) & (recurrences["time"] < exits["time"])
    before = exits.assign(
        start=0,
        stop=exits["time"].mask(recurred, recurrences["time"]),
        event=exits["status"].mask(recurred, 0),
        recurrence=0,
    )
    after = exits.assign(
        start=recurrences["time"], stop=exits["time"], event=exits["status"], recurrence=1
    )
    rows = pd.concat([before, after[recurred]]).reset_index()
    return _in_years(rows.assign(cause=rows["status"].map({0: "censored", 1: "death"})), COLON)


def prepare_pbcseq(raw: pd.DataFrame) -> Cohort:
    """Time to death, with a transplant treated as censoring."""
    visits = raw.sort_values(["id", "day"])
    following = visits.groupby("id")["day"].shift(-1)
    rows = visits.assign(
        start=visits["day"],
        stop=following.fillna(visits["futime"]),
        event=(following.isna() & (visits["status"] == 2)).astype(int),
        cause=visits["status"].map({0: "censored", 1: "transplant", 2: "death"}),
        **{c.name: np.log(visits[c.source]) for c in PBCSEQ if c.log},
    )
    return _in_years(rows, PBCSEQ)


def prepare_mgus2(raw: pd.DataFrame) -> Cohort:
    """Time to progression. A death before it is a cause of exit, which can be taken as
    competing."""
    cause = np.select([raw["pstat"] == 1, raw["death"] == 1], ["progression", "death"], "censored")
    rows = raw.assign(
        start=0, stop=raw["ptime"] / 12, event=raw["pstat"], cause=cause, sex=raw["sex"] == "M"
    )
    return Cohort.from_intervals(rows, covariates=MGUS2, cause="cause", time_unit="years")


def _in_years(rows: pd.DataFrame, covariates: tuple[Covariate, ...]) -> Cohort:
    rows = rows.assign(start=rows["start"] / DAYS_A_YEAR, stop=rows["stop"] / DAYS_A_YEAR)
    return Cohort.from_intervals(rows, covariates=covariates, cause="cause", time_unit="years")


@dataclass(frozen=True)
class Example:
    """A built-in cohort. ``patient`` is one whose history shows why intervals should update."""

    title: str
    about: str
    prepare: Callable[[pd.DataFrame], Cohort]
    patient: int
    competing: tuple[str, ...] = ()  # the causes that the app first takes as competing


EXAMPLES = {
    "pbcseq": Example(
        "Liver disease (pbcseq)",
        "Primary biliary cholangitis: the Mayo Clinic trial of 1974–1984, with repeated blood "
        "tests (Murtaugh et al. 1994). Follow-up ends at death or at a transplant.",
        prepare_pbcseq,
        patient=242,
    ),
    "colon": Example(
        "Colon cancer (colon)",
        "Adjuvant chemotherapy for colon cancer (Laurie et al. 1989; Moertel et al. 1990). The "
        "event is death. Treatments: observation (Obs), levamisole (Lev), and levamisole with "
        "fluorouracil (Lev+5FU).",
        prepare_colon,
        patient=1,
    ),
    "mgus2": Example(
        "A blood disorder that may progress (mgus2)",
        "Monoclonal gammopathy of undetermined significance, at the Mayo Clinic (Kyle et al. "
        "2002). It may progress to a plasma cell malignancy. Most patients die first, of "
        "something else.",
        prepare_mgus2,
        patient=83,
        competing=("death",),
    ),
}


def load_example(name: str, event_causes: Iterable[str] | str | None = None) -> Cohort:
    """``"pbcseq"``, ``"colon"`` or ``"mgus2"``, in years and with the source's ids.

    ``event_causes`` are the causes of exit that count as the event, such as death and transplant.

    >>> len(load_example("colon"))
    929
    """
    if name not in EXAMPLES:
        raise HapsError(f"There is no example '{name}'. Choose from: {', '.join(EXAMPLES)}.")
    cohort = EXAMPLES[name].prepare(
        pd.read_csv(home() / "data" / f"{name}.csv", float_precision="round_trip")
    )
    if event_causes is None:
        return cohort
    return with_event_causes(
        cohort, [event_causes] if isinstance(event_causes, str) else event_causes
    )
