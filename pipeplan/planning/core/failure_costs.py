"""Split one group's failures of the coming year by cause, and price each asset's failures."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pipeplan.arrays import Bools, Floats
from pipeplan.config import ClassConfig
from pipeplan.days import DAYS_PER_YEAR, day_number
from pipeplan.fitting.consequence import ConsequenceModel
from pipeplan.fitting.core.results import Fit, Outlook
from pipeplan.models.renewal_process import expected_failures
from pipeplan.planning.core.sentences import Text, choose
from pipeplan.records import Records

ALL_CAUSES = "all"  # the name of the one row of a log that names no cause
_OTHER, _MOST_CAUSES = "other", 8
_QUANTILES = (np.arange(8) + 0.5) / 8


@dataclass(frozen=True)
class CauseSplit:
    """The k causes of one group's failures, and their shares of each asset's."""

    names: Sequence[str]
    labels: Sequence[Sequence[str]]
    shares: Floats  # (k, n); or (k, 1), where the fit pooled the causes and all assets have the log's shares
    fitted_apart: bool = False

    @classmethod
    def of(
        cls,
        model: ConsequenceModel,
        outlook: Outlook | None,
        today: float,
        days: Floats | float,
        renews: bool,
    ) -> CauseSplit:
        """Split the failures of so many `days` on the outlook's clock. `renews` is what a failure does."""
        if outlook and any(label for cause in outlook.causes for label in cause.labels):
            names, labels = zip(*((cause.name, cause.labels) for cause in outlook.causes), strict=True)
            return cls(names, labels, _fitted_shares(outlook, today, days, renews), True)
        if not outlook or not model.shares:
            return cls([ALL_CAUSES], [list(model.shares) or [""]], np.ones((1, 1)))
        ranked = sorted(model.shares, key=lambda label: (-model.shares[label], label))
        named = [label for label in ranked if label not in ("", _OTHER)][:_MOST_CAUSES]
        pools = {label: [label] for label in named}
        if rest := [label for label in ranked if label not in named]:
            pools[_OTHER] = rest
        shares = [[sum(model.shares[label] for label in pool)] for pool in pools.values()]
        return cls(list(pools), list(pools.values()), np.array(shares))

    def costs(self, model: ConsequenceModel) -> Floats:
        """Each cause's cost of a failure before an asset's factors, with shape (k, 1)."""
        return np.array([[model.cost_of(labels)] for labels in self.labels])


def consequence_of(fit: Fit | None) -> ConsequenceModel:
    """Read the model of a fit of costs. One that failed, or is from release 0.1, knows nothing."""
    return ConsequenceModel.from_json(fit.model if fit else {})


def mean_failure_cost(
    model: ConsequenceModel, split: CauseSplit, assets: pd.DataFrame, counted: Bools | None = None
) -> tuple[Floats, Text]:
    """Find each asset's mean cost of a failure, over all causes or the `counted` ones, and its source."""
    chosen = slice(None) if counted is None else counted
    shares, costs = split.shares[chosen], split.costs(model)[chosen]
    with np.errstate(invalid="ignore"):
        mean = np.where(shares > 0, shares * costs, 0.0).sum(axis=0) / shares.sum(axis=0)
    own = assets["failure_cost"].to_numpy(dtype=float)
    return (
        np.where(own > 0, own, mean * model.factor_of(assets)),
        choose(own > 0, "its own record", model.source),
    )


def removable_failure_cost(
    fit: Fit | None, records: Records, asset_class: ClassConfig, outlook: Outlook | None, pace: Floats | float
) -> tuple[Floats, Text]:
    """Find the cost of a failure with which policies plan: that of the causes which their work removes.

    `pace` is the days on the outlook's clock for each calendar day.
    """
    model, renews = consequence_of(fit), asset_class.repair == "renewal"
    split = CauseSplit.of(model, outlook, day_number(records.as_of), DAYS_PER_YEAR * pace, renews)
    policies = [policy for policy in asset_class.policies.chosen.values() if hasattr(policy, "failure_cost")]
    removed = np.array([any(policy.removes_cause(own[0]) for policy in policies) for own in split.labels])
    return mean_failure_cost(model, split, records.assets, removed if removed.any() else None)


def _fitted_shares(outlook: Outlook, today: float, days: Floats | float, renews: bool) -> Floats:
    start = np.full(len(outlook.hazard), today)
    counts = np.array([cause.outlook.hazard.cumulative(start, start + days) for cause in outlook.causes])
    if renews:
        # The asset that follows a failure is young, and fails of other causes than a worn one.
        first = -np.expm1(-counts.sum(axis=0))
        later = expected_failures(outlook.hazard, start, start + days, True) - first
        some = np.flatnonzero(first > 0.05)  # a second failure is otherwise too rare to change the shares
        age, span = (
            np.maximum(start - outlook.hazard.origin_day, 0.0)[some],
            (np.zeros_like(start) + days)[some],
        )
        if some.size:
            counts[:, some] = first[some] * _next_cause(outlook, some, age, span)
            counts[:, some] += later[some] * _next_cause(outlook, some, 0 * age, span)
    total = counts.sum(axis=0)
    return np.divide(counts, total, out=np.full_like(counts, 1 / len(counts)), where=total > 0)


def _next_cause(outlook: Outlook, assets: np.ndarray, age: Floats, days: Floats) -> Floats:
    """The chance that each cause brings the next failure, given that one comes within so many days."""
    life = outlook.hazard.life.take(assets)
    lives = [cause.outlook.hazard.life.take(assets) for cause in outlook.causes]
    so_far = life.cumulative_hazard(age)
    chance = -np.expm1(so_far - life.cumulative_hazard(age + days))
    shares = np.zeros((len(lives), len(assets)))
    for quantile in _QUANTILES:
        failed_at = np.maximum(life.age_at(so_far - np.log1p(-quantile * chance)), 1e-9)
        hazards = np.array([own.hazard(failed_at) for own in lives]) + 1e-300
        shares += hazards / hazards.sum(axis=0) / len(_QUANTILES)
    return shares
