"""A fit of failure counts, as a Fit stores it."""

from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pipeplan.arrays import Floats
from pipeplan.fitting.core.causes import Cause
from pipeplan.fitting.core.results import StoredModel
from pipeplan.fitting.counts.smoothing import Dispersion, Evidence, Pool, Smoothing, filtered
from pipeplan.fitting.counts.yearly import YearlyCounts, years_before

DISCOUNTED_COUNTS = "discounted_poisson_gamma"  # the fit's family


@dataclass(frozen=True)
class CountsModel(StoredModel):
    """What belongs to the fleet. Each asset's own evidence is filtered from its records when needed."""

    causes: Sequence[Cause]
    usual_length_km: float | None  # for assets with none; None where rates are per asset
    end_day: float  # the day after the latest period
    trends: Floats  # (years, causes), the last ending on `end_day`
    smoothing: Smoothing
    dispersion: Dispersion
    prior: Pool  # of the fleet's rates: the config's, the class's, or Jeffreys's
    fleet: Pool
    prior_shares: Floats  # the weight of the config's prior in each of the fleet's rates
    year_variances: Sequence[float] = ()  # of the totals in the fit's diagnostics by year
    conflict: str | None = None  # between the config's prior and the counts, as a sentence

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> CountsModel:
        parts: dict[str, Any] = {
            "causes": [Cause(**cause) for cause in stored["causes"]],
            "usual_length_km": stored.get("usual_length_km"),
            "smoothing": Smoothing(**stored["smoothing"]),
            "dispersion": Dispersion(**stored["dispersion"]),
        }
        parts |= {name: np.array(stored[name]) for name in ("trends", "prior_shares")}
        for name in ("prior", "fleet"):
            parts[name] = Pool(**{key: np.array(values) for key, values in stored[name].items()})
        return cls(**{**stored, **parts})

    @property
    def unit(self) -> str:
        return "asset-year" if self.usual_length_km is None else "km-year"

    @property
    def fleet_rates(self) -> Floats:
        return self.fleet.rate_given(self.prior)[:, 0]

    @property
    def prior_share(self) -> float:
        """The weight of the config's prior in the fleet's rate of all causes."""
        return float(np.average(self.prior_shares, weights=self.fleet_rates))

    def trends_of(self, counts: YearlyCounts) -> Floats:
        """The trends in the years of some counts. Outside the fit's years, the nearest stands."""
        last = len(self.trends) - 1
        return self.trends[np.clip(last - years_before(self.end_day, counts.end_days), 0, last)]


def latest_evidence(counts: YearlyCounts, trends: Floats, smoothing: Smoothing) -> Evidence:
    return deque(filtered(counts, trends, smoothing), maxlen=1)[0]
