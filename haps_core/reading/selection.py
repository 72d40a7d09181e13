"""The covariates that were chosen, and the reason for each column that was not."""

from haps_core.cohort.columns import listed
from haps_core.cohort.covariate import LOG_PREFIX
from haps_core.errors import HapsError
from haps_core.reading.assemble import Records
from haps_core.reading.proposal import HAS_A_PART, Proposal
from haps_core.reading.report import LEFT_OUT, WARNING
from haps_core.reading.table import plain_name
from haps_core.reading.values import covariate_values


def add_covariates(proposal: Proposal, tables: list[Records]) -> dict[str, int]:
    """Put each chosen covariate with its table, the patients' or the labs'. Gives their order."""
    mapping, report, offered = proposal.mapping, proposal.rows.report, proposal.offered
    by_plain_name = {plain_name(name): name for name in offered}

    def own(name: str) -> str:
        if name not in offered and plain_name(name) not in by_plain_name:
            raise HapsError(
                f"There is no column or test '{name}'. Choose from: {listed(offered, 30)}."
            )
        return name if name in offered else by_plain_name[plain_name(name)]

    logs, categories = ([*map(own, names or ())] for names in (mapping.log, mapping.categories))
    chosen: dict[str, str] = {}
    for name in [*(mapping.covariates or ()), *logs, *categories]:
        if name.startswith(LOG_PREFIX) and plain_name(name) not in by_plain_name:
            logs.append(own(name := name.removeprefix(LOG_PREFIX)))
        if name not in proposal.follow.switches:
            chosen.setdefault(own(name), name)
    order: dict[str, int] = {}
    for source, name in chosen.items():
        records, measure = tables[source in proposal.lab_measures], offered[source]
        covariate, values = covariate_values(
            records.rows, measure, name, source in logs, source in categories
        )
        records.covariates.append((covariate, measure.places, values))
        order[covariate.name] = len(order)
        if source in proposal.leaks:
            report.add(
                WARNING,
                f"'{source}' may reveal the outcome: {proposal.leaks[source]}. As a covariate it "
                "would make the ranges look better than they are",
            )
        if source in proposal.lab_measures and source in proposal.measures:
            report.add(LEFT_OUT, f"The patient table's '{source}', in favour of the lab table's")
    _report_unused(proposal, [name for name in offered if name not in chosen])
    return order


def _report_unused(proposal: Proposal, unused: list[str]) -> None:
    reasons: dict[str, list[str]] = {}
    for name in unused:
        reason = proposal.unsuited.get(name, "it was not chosen")
        if reason != HAS_A_PART:
            reasons.setdefault(proposal.leaks.get(name, reason), []).append(f"'{name}'")
    for reason, names in reasons.items():
        which = "Column" if len(names) == 1 else "Each of"
        proposal.rows.report.add(LEFT_OUT, f"{which} {', '.join(names)}: {reason}")
