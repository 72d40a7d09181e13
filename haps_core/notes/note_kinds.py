"""Every kind of note: its severity, and the words for its facts.

A kind's name and its facts' names are part of the model file. Its words and severity are not.
"""

from haps_core.base.formatting import Clock, listed, percent
from haps_core.notes.patient_notes import PATIENT
from haps_core.notes.reading_notes import READING
from haps_core.notes.severity import CAUTION, GRAVE, REMARK, Kinds

MODELS = {
    "prediction": "Prediction model",
    "censoring": "Censoring model",
    "baseline_prediction": "The baselines' prediction model",
    "baseline_censoring": "The baselines' censoring model",
    "outcome": "HAPS-A's outcome models",
    "other_censoring": "Censoring model here",
}
ONLY_IN = {"": "", "folds": " (in cross-fitting)", "held_out": " (in a held-out fit)"}
_ONE_CURVE = "so everyone gets the same Kaplan–Meier curve"


def quoted(names: tuple[str, ...]) -> str:
    """Columns' names, each in quotes."""
    return ", ".join(f"'{name}'" for name in names)


def _level(alpha: float) -> str:
    return f"{100 * (1 - alpha):g}%"


def _too_few(alpha: float, count: int | None = None, needed: int = 0, weighted: bool = True) -> str:
    counted = f"{count}{' after weighting' if weighted else ''}; {_level(alpha)} needs {needed}"
    return (
        "too few calibration patients with a known outcome"
        f"{'' if count is None else f' ({counted})'}, so this is the widest set"
    )


def _outside(covariate: str, value: str, low: str, high: str, far: bool, ids: tuple = ()) -> str:
    return (
        f"{f'Patient {listed(ids)}: ' if ids else ''}{covariate} of {value} is "
        f"{'far ' if far else ''}outside the training data ({low} to {high}), so the range may "
        "not hold"
    )


def _held_out(coverage: float, low: float, high: float) -> str:
    return f"Held-out coverage is {percent(coverage)} ({percent(low)} to {percent(high)})"


LEARNERS: Kinds = {
    "constant_column": (
        REMARK,
        lambda name: f"'{name}' is the same for everyone, so it was left out",
    ),
    "collinear_columns": (
        REMARK,
        lambda names: (
            f"{quoted(names)} adds nothing to the other covariates (collinear), so it was left out"
        ),
    ),
    "rare_columns": (
        CAUTION,
        lambda names: (
            f"fewer than five patients stand out in {quoted(names)}, so the copy for sharing "
            "leaves its effect out"
        ),
    ),
    "separation": (
        CAUTION,
        lambda: (
            "a covariate separates the outcomes completely, so the Cox coefficients were "
            "shrunk with a ridge penalty"
        ),
    ),
    "no_events": (CAUTION, lambda: f"there are no events to learn from, {_ONE_CURVE}"),
    "few_patients": (
        CAUTION,
        lambda least: f"fewer than {least} patients are at risk, {_ONE_CURVE}",
    ),
    "weibull_few_events": (
        CAUTION,
        lambda: f"there are fewer events than the Weibull model has parameters, {_ONE_CURVE}",
    ),
    "weibull_diverged": (CAUTION, lambda: f"the Weibull model did not converge, {_ONE_CURVE}"),
    "singular_fit": (CAUTION, lambda: f"the model's equations have no solution, {_ONE_CURVE}"),
    "not_pooled": (
        CAUTION,
        lambda: "the model over all landmarks could not be fitted, so each has its own",
    ),
    "folds_sampled": (
        REMARK,
        lambda: (
            "to save time, the models behind calibration and the held-out figures were fitted to "
            "large random samples; every patient still calibrates, and trains the model for new "
            "patients"
        ),
    ),
    "in_competing": (CAUTION, lambda cause: f"for the competing exits, {cause.clause}"),
    "history_cut": (
        CAUTION,
        lambda most: f"the network reads only a patient's latest {most} visits",
    ),
    "few_censorings": (
        CAUTION,
        lambda: (
            "there are fewer than ten censorings for each coefficient, so the coefficients "
            "were shrunk with a ridge penalty"
        ),
    ),
    "few_outcomes_for_survival": (
        CAUTION,
        lambda: "too few outcomes are known at some times, so S_k ignores covariates",
    ),
    "few_outcomes_for_xi": (
        CAUTION,
        lambda: "too few outcomes are known at some times, so ξ_k is a weighted mean",
    ),
    # Format 1 kept only the words.
    "recorded_remark": (REMARK, lambda text: text),
    "recorded_caution": (CAUTION, lambda text: text),
}
CALIBRATION: Kinds = {
    "few_to_calibrate": (GRAVE, _too_few),
    "level_not_reached": (
        GRAVE,
        lambda alpha: f"no set reaches {_level(alpha)}, so this is the widest",
    ),
    "only_widest": (
        GRAVE,
        lambda alpha: f"no narrower set reaches {_level(alpha)}, so this is the widest",
    ),
    "small_groups": (
        REMARK,
        lambda covariate, levels: (
            f"few patients have {covariate} {listed(levels)}, so their level is mostly everyone's"
        ),
    ),
    "past_horizon": (
        REMARK,
        lambda end: f"The model does not reach past {end:.4g}, so survival is not given there",
    ),
    "landmarks_dropped": (
        CAUTION,
        lambda last: (
            "Too few known outcomes or events remain before the horizon to recalibrate past τ = "
            f"{last:g}, so the model ends there"
        ),
    ),
    "horizon_shortened": (
        REMARK,
        lambda horizon: f"These patients' follow-up supports a horizon of only {horizon:.4g}",
    ),
    "no_competing_exit": (
        CAUTION,
        lambda causes, known: (
            f"None of these patients left by {listed(causes)}, which the model takes as competing. "
            f"Their causes of exit are {listed(known)}"
        ),
    ),
    "unstable_curve": (
        CAUTION,
        lambda: "the augmented curve is unstable, so HAPS-DR is the safer choice",
    ),
    "horizon_unsupported": (
        CAUTION,
        lambda horizon, supported: (
            f"The horizon, {horizon:g}, is past {supported:.4g}, after which few patients were "
            "followed: the weights and the coverage may be unreliable"
        ),
    ),
    "horizon_not_reached": (
        GRAVE,
        lambda horizon: (
            f"These patients were not followed to the model's horizon, {horizon:.4g}, so "
            "coverage cannot be estimated, only bounded. Fit with an earlier horizon"
        ),
    ),
}
RANGES: Kinds = {
    "capped": (
        CAUTION,
        lambda: "the upper end is only where the study's follow-up stops, not a limit on survival",
    ),
    "outlived": (
        GRAVE,
        lambda: "the patient has outlived the whole range given at entry, so none is left",
    ),
    "group_not_reached": (
        GRAVE,
        lambda alpha: (
            f"no narrower set reaches {_level(alpha)} in this patient's group, so this is the "
            "widest"
        ),
    ),
    "landmarks_far_apart": (
        CAUTION,
        lambda earlier, later: (
            f"this lies between the model's landmarks {earlier:g} and {later:g}, which are too far "
            "apart for it to have been checked"
        ),
    ),
    "lower_only": (REMARK, lambda: "only a lower bound was asked for"),
    "not_updated": (
        CAUTION,
        lambda: "this baseline was calibrated at entry, not for patients alive at τ",
    ),
    "not_recorded": (
        CAUTION,
        lambda names: f"not recorded, so taken as typical: {', '.join(names)}",
    ),
    "averaged_over": (
        REMARK,
        lambda names: f"not recorded, so averaged over its likely values: {', '.join(names)}",
    ),
    "far_value": (CAUTION, lambda: "a value is far outside the training data"),
    "outside_training": (CAUTION, _outside),
}
VERDICTS: Kinds = {
    "coverage_unknown": (
        GRAVE,
        lambda low, high: (
            f"Coverage cannot be estimated; it lies between {percent(low)} and {percent(high)}"
        ),
    ),
    "coverage_misleads": (
        GRAVE,
        lambda ceiling: f"The estimate misleads: true coverage is at most {percent(ceiling)}",
    ),
    "coverage_low": (
        REMARK,
        lambda target, **found: f"{_held_out(**found)}: below the {percent(target)} asked for",
    ),
    "coverage_short": (
        GRAVE,
        lambda target, **found: f"{_held_out(**found)}: below the {percent(target)} asked for",
    ),
    "coverage_met": (
        REMARK,
        lambda target, **found: (
            f"{_held_out(**found)}: consistent with the {percent(target)} asked for"
        ),
    ),
    "coverage_high": (
        REMARK,
        lambda target, **found: (
            f"{_held_out(**found)}: above the {percent(target)} asked for, so the ranges err on "
            "the wide side"
        ),
    ),
    "coverage_high_at_horizon": (
        REMARK,
        lambda target, share, **found: (
            f"{_held_out(**found)}: above the {percent(target)} asked for, because "
            f"{percent(share)} of the ranges start at the horizon, and the data cannot support a "
            "later start"
        ),
    ),
    "ceiling": (
        GRAVE,
        lambda target, ceiling, coverage, tau, unit: (
            f"These intervals cannot cover {percent(target)}. Of the patients alive at "
            f"{Clock(unit, 1).moment(tau)}, {percent(1 - ceiling)} outlive the largest upper end, "
            f"so at most {percent(ceiling)} can be covered. The published estimate, "
            f"{percent(coverage)}, counts only the patients seen to have the event. "
            "Use the default mode"
        ),
    ),
    "not_checked": (
        CAUTION,
        lambda alpha: (
            f"This model's file does not say how well its {_level(alpha)} ranges held on held-out "
            "patients"
        ),
    ),
    "level_not_checked": (
        CAUTION,
        lambda alpha: (
            f"Ranges for {100 * (1 - alpha):g} in 100 patients were not tested, but only those for "
            "80, 90 and 95"
        ),
    ),
    "checked_at": (
        REMARK,
        lambda tau: (
            f"That check is the one made at τ = {tau:g}, the weaker or nearer of those on either "
            "side"
        ),
    ),
    "few_checked": (
        CAUTION,
        lambda size: f"The check rests on few patients: weighted, they are worth only {size}",
    ),
    "too_few_checked": (
        GRAVE,
        lambda size: f"The check rests on few patients: weighted, they are worth only {size}",
    ),
    "coverage_uncertain": (CAUTION, lambda low: f"True coverage could be as low as {percent(low)}"),
    "heavy_weights": (
        CAUTION,
        lambda share: f"A few rarely followed patients make up {percent(share)} of the check",
    ),
    "published_mode": (CAUTION, lambda: "The published mode assumes that follow-up never ends"),
    "stale_baseline": (CAUTION, lambda: "This baseline was calibrated at entry, not at τ"),
    "late_horizon": (CAUTION, lambda: "The horizon was set past what the follow-up supports"),
    "in_some_folds": (CAUTION, lambda cause: f"For some patients: {cause.clause}"),
    "fell_back": (CAUTION, lambda cause: f"The prediction model fell back: {cause.clause}"),
    "weak_group": (
        CAUTION,
        lambda group, coverage: (
            f"In the {group.lower()} of predicted risk, coverage is only {percent(coverage)}"
        ),
    ),
}
KINDS = LEARNERS | CALIBRATION | RANGES | VERDICTS | PATIENT | READING
