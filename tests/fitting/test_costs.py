import numpy as np
import pytest

from pipeplan.config import ClassConfig
from pipeplan.fitting.costs import COSTS
from tests.support.plans import records


def fit(costs, class_fit=None, **columns):
    failures = {"asset_id": "A0", "failed_on": ["2021-01-01"] * len(costs), "cost": costs, **columns}
    return COSTS.fit(records("2024-01-01", 1, failures=failures), ClassConfig(), class_fit)


def figures(fitted):
    return {row.name: row.estimate for row in fitted.parameters}


def test_costs_and_the_major_share_come_from_the_log():
    fitted = fit([100] * 30 + [900] * 10, severity=["minor"] * 30 + ["major"] * 10)
    assert figures(fitted) == {"failure_cost": 300, "minor_cost": 100, "major_cost": 900, "major_share": 0.25}


def test_too_few_records_give_the_classs_figure_or_none():
    thin = [500] * 9 + [0, np.nan]
    assert fit(thin).basis == "none"
    assert figures(fit(thin, class_fit=fit([70] * 10))) == {"failure_cost": 70}


def test_the_limits_cover_a_skewed_mean():
    samples = np.random.default_rng(9).gamma(2, 500, (80, 60))
    covered = [row.lower < 1000 < row.upper for sample in samples for row in fit(sample).parameters]
    assert np.mean(covered) == pytest.approx(0.95, abs=0.04)
