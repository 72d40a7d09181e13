"""The paper's experiments and our own checks, with the ratios that the paper printed."""

from dataclasses import dataclass, field, replace
from typing import Any

from haps_core.base.errors import HapsError
from haps_core.cohort.cohort import Cohort
from haps_core.fitting.settings import METHODS, RECOMMENDED
from haps_core.models.gru import DeepHit
from haps_core.models.registry import LEARNERS
from haps_core.studies.design import OWN, Arm, ClinicArm, RiskArm, Study
from haps_core.studies.generators import LANDMARKS, MECHANISMS
from haps_core.studies.lifelike import LIFELIKE

VARIANTS = ["haps", "haps-dr", "haps-a"]
SIMULATED: dict[str, Any] = {"landmarks": [0, 3, 6]}
PAPER = SIMULATED | {"published": True, "methods": VARIANTS, "xi": "xgb"}
FLEXIBLE = PAPER | {"predictor": "ddh", "censoring": "rsf", "outcome_model": "xgb"}
SHORTEST = SIMULATED | {"published": True, "folds": 5, "sets": "shortest"}
STAGES: dict[str, dict[str, Any]] = {
    "before": {"predictor": "cox"},
    "after": {"predictor": "auto", "calibrate_by": "risk"},
}
# For each variant and τ, its length over that of ipcw, trunc and lm.
Ratios = dict[tuple[str, float], tuple[float, float, float]]
TABLE_1A: Ratios = {
    ("haps", 3): (0.79, 0.79, 0.91),
    ("haps-dr", 3): (0.81, 0.81, 0.95),
    ("haps-a", 3): (0.77, 0.77, 0.90),
    ("haps", 6): (0.25, 0.29, 0.32),
    ("haps-dr", 6): (0.25, 0.29, 0.33),
    ("haps-a", 6): (0.25, 0.29, 0.32),
}


@dataclass(frozen=True)
class Preset:
    """A named study. ``ratios`` are the paper's, for the first arm."""

    title: str
    arms: tuple[Arm, ...]
    ratios: Ratios = field(default_factory=dict)


def _real(name: str, at_3: tuple[float, float, float], at_5: tuple[float, float, float]) -> Preset:
    both = {"landmarks": [0, 3, 5], "methods": [m for m in METHODS if m != "haps-a"]}
    paper = both | {"published": True, "predictor": "ddh"}
    arms = (Arm("published", name, paper, 0.2), Arm("default", name, both, 0.2))
    ratios: Ratios = {(m, t): r for m in VARIANTS[:2] for t, r in ((3, at_3), (5, at_5))}
    return Preset(f"Repeated 80/20 splits of {name}", arms, ratios)


def _risk_arms(stages: dict[str, dict[str, Any]]) -> tuple[Arm, ...]:
    """On each mechanism whose true risks are known."""
    return tuple(
        RiskArm(
            f"{name}, {stage}",
            name,
            {"landmarks": list(taus), **options},
            0.2,
            n_test=3000,
            stage=stage,
        )
        for name, taus in LANDMARKS.items()
        if name in MECHANISMS or LIFELIKE[name].risk
        for stage, options in stages.items()
    )


PRESETS = {
    "quick": Preset(
        "Setup A, quick: Cox models on DGM1",
        (Arm("dgm1", "dgm1", PAPER | {"methods": list(METHODS), "xi": "linear"}),),
        TABLE_1A,
    ),
    "setup-a": Preset(
        "Setup A: Cox models on DGM1",
        (Arm("dgm1", "dgm1", PAPER | {"methods": list(METHODS)}),),
        TABLE_1A,
    ),
    "setup-b": Preset(
        "Setup B: a network and forests on DGM2",
        (Arm("dgm2", "dgm2", FLEXIBLE | {"methods": list(METHODS)}),),
        {
            ("haps", 3): (0.78, 0.81, 0.91),
            ("haps-dr", 3): (0.82, 0.84, 0.95),
            ("haps-a", 3): (0.80, 0.83, 0.93),
            ("haps", 6): (0.32, 0.43, 0.46),
            ("haps-dr", 6): (0.46, 0.61, 0.66),
            ("haps-a", 6): (0.33, 0.44, 0.48),
        },
    ),
    "misspecified": Preset(
        "A wrong censoring model, with the network",
        tuple(Arm(name, name, FLEXIBLE | {"censoring": "cox"}) for name in ("dgm2", "dgm3")),
    ),
    "misspecified-cox": Preset(
        "A wrong censoring model, with Cox regression",
        (Arm("dgm3", "dgm3", PAPER | {"xi": "linear"}),),
    ),
    "sample-size": Preset(
        "Forests, from 300 to 4,000 patients",
        tuple(
            Arm(f"{name}, n = {n}", name, FLEXIBLE | {"predictor": "rsf"}, 0.2, n)
            for name in MECHANISMS
            for n in (300, 500, 1000, 2000, 4000)
        ),
    ),
    "network-size": Preset(
        "The large network against the small",
        tuple(Arm(name, "dgm2", FLEXIBLE | {"predictor": name}) for name in ("ddh", "ddh-small")),
    ),
    "colon": _real("colon", (0.56, 0.71, 0.78), (0.40, 0.74, 0.87)),
    "pbcseq": _real("pbcseq", (0.90, 0.94, 0.98), (0.78, 0.87, 0.91)),
    "risk-groups": Preset("Coverage by risk group, before and after", _risk_arms(STAGES)),
    "clinic-cases": Preset(
        "The patient in the clinic: gaps, and any day",
        tuple(
            ClinicArm(
                f"{name}, {label}", name, SIMULATED | options, 0.2, n_test=3000, marker=marker
            )
            for name, marker in (("clinic", "bilirubin"), ("markers", "marker"))
            for label, options in (
                ("recommended", RECOMMENDED),
                ("no marker model", STAGES["after"]),
            )
        ),
    ),
    "recommended": Preset(
        "Coverage by risk group: Cox regression before, and the recommended settings after",
        _risk_arms(STAGES | {"after": RECOMMENDED}),
    ),
    "follow-up": Preset(
        "Both modes when follow-up ends",
        tuple(
            Arm(label, "dgm1", SIMULATED | options, n_test=4000, follow_up=(7, 9))
            for label, options in (
                ("default", {"methods": VARIANTS}),
                ("published", {"published": True}),
            )
        ),
    ),
    "default-models": Preset(
        "Every prediction model in the default mode",
        tuple(
            Arm(f"{name}, {p}", name, SIMULATED | {"predictor": p}, n_test=2000)
            for name in MECHANISMS
            for p in ("cox", "rsf", "ddh", "xgb", "aft", "km")
        ),
    ),
    "tuning": Preset(
        "The default mode's lighter tuning against the paper's",
        tuple(
            Arm(f"{name}, {which}", "dgm1", SIMULATED | {"predictor": learner}, n_test=2000)
            for name in ("rsf", "ddh", "xgb")
            for which, learner in (("light", name), ("paper", LEARNERS[name].paper["predictor"]))
        ),
    ),
    "shortest": Preset(
        "The shortest sets with finite ends",
        tuple(
            Arm(label, "dgm1", SHORTEST | {"predictor": learner}, n_test=2000)
            for label, learner in (("cox", "cox"), ("aft", "aft"), ("ddh", DeepHit(epochs=12)))
        ),
    ),
}


def preset_study(name: str, seed: int = 0, **changes: Any) -> Study:
    """A preset, with ``changes`` to every arm's ``n``, ``rho``, ``follow_up`` or ``alpha``."""
    if name not in PRESETS:
        raise HapsError(f"There is no preset '{name}'. Choose from: {', '.join(PRESETS)}.")
    return Study(name, tuple(replace(arm, **changes) for arm in PRESETS[name].arms), seed)


def splits_study(cohort: Cohort, options: dict[str, Any], alpha: float, seed: int = 0) -> Study:
    """Repeated 80/20 splits of any cohort."""
    return Study("splits", (Arm("80/20 splits", OWN, options, alpha),), seed, cohort)
