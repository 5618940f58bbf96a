"""Enter the failures that a line's measured defects threaten in its risk, under the cause corrosion."""

from dataclasses import replace

import numpy as np
import pandas as pd

from pipeplan.models.count_limits import count_limits
from pipeplan.planning.core.failure_costs import ALL_CAUSES, consequence_of
from pipeplan.planning.core.group_in_service import GroupInService
from pipeplan.planning.outputs.risk import GroupRisk

CORROSION = "corrosion"
_FIGURES = ["expected_failures_12m", "low_90", "high_90", "expected_cost_12m"]


def with_defects(risk: GroupRisk, in_service: GroupInService, defects: pd.DataFrame) -> GroupRisk:
    """Add to the risk of the inspected lines. A fitted cause called corrosion stands where it is larger."""
    if not in_service.asset_class.policies.corrosion:
        return risk
    features = in_service.group.records.features
    lines = features["asset"][features["kind"].isin(["weld", "metal_loss"])].unique()
    if not len(lines):
        return risk
    assets = risk.assets.iloc[lines].set_index("asset_id")
    chances = defects["failure_probability_12m"].groupby(defects["asset_id"])
    expected = chances.sum().reindex(assets.index, fill_value=0.0)
    hazard = chances.agg(lambda own: -np.log1p(-own).sum()).reindex(assets.index, fill_value=0.0)
    causes = _fitted_causes(risk, assets)
    is_corrosion = causes["cause"] == CORROSION
    fitted = (
        causes[is_corrosion].set_index("asset_id")["expected_failures_12m"].reindex(assets.index).fillna(0)
    )
    stands = fitted > expected
    added = (expected - fitted).clip(lower=0)

    model, own = (
        consequence_of(in_service.group.fits.get("costs")),
        in_service.group.records.assets.iloc[lines],
    )
    price = model.cost_of([CORROSION]) * model.factor_of(own)
    price = np.where((own["failure_cost"] > 0) | ~(price > 0), risk.failure_cost[lines], price)
    low, high = count_limits(expected.to_numpy(), np.ones(len(lines)))
    measured = assets[["group_name"]].assign(
        cause=CORROSION,
        expected_failures_12m=expected,
        low_90=low,
        high_90=high,
        expected_cost_12m=expected * price,
    )
    kept = causes[~is_corrosion | causes["asset_id"].isin(assets.index[stands])]
    causes = pd.concat(filter(len, [kept, measured[~stands].reset_index()]), ignore_index=True)

    total = assets["expected_failures_12m"].fillna(0) + added
    low, high = count_limits(total.to_numpy(), np.ones(len(lines)))
    none_else = 1 - assets["failure_probability_12m"].fillna(0)
    costs = causes["expected_cost_12m"].groupby(causes["asset_id"])
    updated = risk.assets.copy()
    updated.loc[updated.index[lines], [*_FIGURES, "failure_probability_12m"]] = np.column_stack(
        [
            total,
            np.fmin(low, assets["low_90"] + added.round()),
            np.fmax(high, assets["high_90"]),
            costs.sum().where(costs.count() == costs.size()).reindex(assets.index),
            1 - none_else * np.exp(-(hazard - fitted).clip(lower=0)),
        ]
    )
    others = risk.causes[~risk.causes["asset_id"].isin(assets.index)] if len(risk.causes) else risk.causes
    return replace(risk, assets=updated, causes=pd.concat(filter(len, [others, causes]), ignore_index=True))


def _fitted_causes(risk: GroupRisk, assets: pd.DataFrame) -> pd.DataFrame:
    """List some assets' fitted causes as rows, also where they follow from the group's shares."""
    stored = risk.causes.reindex(columns=["asset_id", "group_name", "cause", *_FIGURES])
    stored = stored[stored["asset_id"].isin(assets.index)]
    split = assets[~assets.index.isin(stored["asset_id"]) & assets["expected_failures_12m"].notna()]
    split = split.reset_index().merge(risk.shares.drop(columns="group_name"), how="cross")
    split["expected_failures_12m"] *= split["failure_share"]
    split["expected_cost_12m"] *= split["cost_share"]
    split["cause"] = split["cause"].replace(ALL_CAUSES, "other")
    frames = [frame for frame in (stored, split[stored.columns]) if len(frame)]
    return pd.concat(frames, ignore_index=True) if frames else stored
