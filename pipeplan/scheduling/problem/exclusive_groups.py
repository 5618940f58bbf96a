"""The `never_together` constraint: groups of jobs of which one at most may be under way on any day."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse

from pipeplan.arrays import Ints
from pipeplan.config.calendar import CalendarConfig, NeverTogether
from pipeplan.errors import ConfigError
from pipeplan.scheduling.problem.jobs import matches_filter


@dataclass(frozen=True)
class ExclusiveGroups:
    """The membership of jobs in exclusive groups. A group with a single asset is left out."""

    members: sparse.csr_array  # jobs × groups
    names: list[str]

    @classmethod
    def of(cls, jobs: pd.DataFrame, calendar: CalendarConfig, assets: pd.DataFrame) -> ExclusiveGroups:
        rows, groups = [np.zeros(0, dtype=int)], [np.zeros(0, dtype=int)]
        names: list[str] = []
        for number, rule in enumerate(calendar.never_together if len(jobs) else (), start=1):
            labels = _labels(jobs, rule, number, assets)[matches_filter(jobs, rule)].dropna()
            labels = labels[jobs["asset_id"][labels.index].groupby(labels).transform("nunique") > 1]
            codes, distinct = pd.factorize(labels)
            rows.append(labels.index.to_numpy())
            groups.append(codes + len(names))
            names.extend(distinct)
        row, group = np.concatenate(rows), np.concatenate(groups)
        return cls(sparse.csr_array((np.ones(len(row)), (row, group)), shape=(len(jobs), len(names))), names)

    def of_job(self, job: int) -> Ints:
        """List the groups to which a job belongs."""
        return self.members.indices[self.members.indptr[job] : self.members.indptr[job + 1]]


def _labels(jobs: pd.DataFrame, rule: NeverTogether, number: int, assets: pd.DataFrame) -> pd.Series:
    """Name each job's group under one rule; null outside any."""
    if rule.attribute is None:
        name = rule.name or f"group {number}"
        return pd.Series(name, index=jobs.index).where(jobs["asset_id"].isin(rule.assets))
    if rule.attribute not in assets:
        raise ConfigError(
            f"calendar.never_together: the assets have no attribute {rule.attribute}. "
            "Map it under [sources.assets.columns]."
        )
    values = assets.drop_duplicates("asset_id").set_index("asset_id", drop=False)[rule.attribute].dropna()
    text = values.astype(str).str.removesuffix(".0") if values.dtype.kind == "f" else values.astype(str)
    return jobs["asset_id"].map(f"{rule.name or rule.attribute} " + text)
