"""A whole analysis as one HTML file, with its figures inside."""

import plotly.graph_objects as go
from plotly.offline import get_plotlyjs

from haps_core.cohort.summary import covariate_summary
from haps_core.diagnostics import effects, groups, readings
from haps_core.diagnostics.discrimination import discrimination
from haps_core.diagnostics.sensitivity import informative_censoring
from haps_core.diagnostics.verdict import verdict
from haps_core.estimator import Haps
from haps_core.plots import diagnostics, trust
from haps_core.plots.cohort import kaplan_meier_figure
from haps_core.plots.document import ASSUMPTIONS, bullets, document, model_words, table, tag
from haps_core.settings import METHODS
from haps_core.words import Clock, percent


def analysis_report(
    model: Haps, tau: float, alpha: float, method: str, clock: Clock, title: str, code: str
) -> str:
    """Every landmark's verdict and coverage, and the closer checks at ``tau``. No patient's row."""
    everything = model.held_out()
    cohort, here = everything.cohort, everything.only(tau, method)
    coverage, rows = everything.coverage(alpha), here.intervals(alpha)
    own = coverage[coverage["method"] == method]
    verdicts = {t: verdict(everything.only(t, method), alpha, clock) for t in own["tau"]}
    weights, scores = everything.weights(), discrimination(here)
    figures = coverage[["coverage", "ci_low", "ci_high", "ceiling", "open_share"]].map(percent)
    parts = [
        f"<script>{get_plotlyjs()}</script>",
        tag("p", f"{percent(1 - alpha)} ranges. {model_words(model, method, clock)}"),
        tag("h2", "Verdicts"),
        table(
            ["τ", "Verdict", "Reasons"],
            [(f"{t:g}", v.level, " ".join(v.reasons)) for t, v in verdicts.items()],
        ),
        tag("h2", "Fallbacks and warnings"),
        bullets(model.notes_ or ["None."]),
        tag("h2", f"The cohort: {len(cohort):,} patients, {cohort.event.sum():,} events"),
        table(["Covariate", "At entry", "Missing"], covariate_summary(cohort).to_numpy()[:, :3]),
        _figure(kaplan_meier_figure(cohort, model.horizon_, clock)),
        tag("h2", "Held-out coverage and length"),
        _figure(diagnostics.coverage_figure(own, alpha, clock)),
        table(
            ["τ", "Variant", "Coverage", "From", "To", "Ceiling", "Open", "Mean length"],
            [
                (f"{row['tau']:g}", METHODS[row["method"]], *shares, clock.near(row["mean_length"]))
                for row, shares in zip(coverage.to_dict("records"), figures.to_numpy(), strict=True)
            ],
        ),
        tag("h2", f"A closer look at τ = {tau:g}"),
        tag("p", readings.weight_reading(weights[weights["tau"] == tau].iloc[0])),
        tag("p", readings.miss_reading(groups.misses(rows))),
        _figure(trust.groups_figure(groups.by_risk(rows, here), alpha))
        if here.ranks_patients
        else "",
        _figure(trust.groups_figure(groups.by_covariate(rows, cohort, here.horizon), alpha))
        if cohort.names
        else "",
        _figure(trust.over_alpha_figure(groups.over_alpha(here))),
        _figure(trust.gamma_figure(informative_censoring(here, alpha), alpha)),
        *(
            _figure(trust.discrimination_figure(scores, m, clock))
            for m in ("auc", "brier")
            if len(scores)
        ),
    ]
    for heading, found in (
        ("the event", effects.event_effects(cohort, here.plan, tau)),
        ("censoring", effects.censoring_effects(cohort, here.plan)),
    ):
        cells = [(r["covariate"], r["per"], readings.ratio_words(r)) for _, r in found.iterrows()]
        parts += [
            tag("h2", f"What predicts {heading}"),
            table(["Covariate", "For", "Cox hazard ratio"], cells),
        ]
    parts += [
        tag("h2", "Assumptions"),
        bullets(ASSUMPTIONS),
        tag("h2", "To reproduce it"),
        tag("pre", code),
    ]
    return document(f"HAPS analysis of {title}", parts)


def _figure(figure: go.Figure) -> str:
    figure.update_layout(template="simple_white")
    config = {"displayModeBar": False}
    return str(figure.to_html(include_plotlyjs=False, full_html=False, config=config))
