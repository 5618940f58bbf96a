"""Small fleets with stated lives, planned without a database."""

from datetime import date

import pandas as pd

from pipeplan.config import ClassConfig, Config
from pipeplan.planning.core.fleet import FittedGroup
from pipeplan.planning.partition import fit_kinds, fit_records, plan_partition
from pipeplan.records import Records


def records(as_of, assets, **tables):
    """Each table is a list of rows; `assets` may also be a number of plain ones."""
    if isinstance(assets, int):
        assets = [{"asset_id": f"A{number}", "installed_on": "2020-01-01"} for number in range(assets)]
    frames = {name: pd.DataFrame(rows) for name, rows in tables.items()}
    return Records.from_frames(
        date.fromisoformat(as_of), pd.DataFrame(assets).assign(asset_class="x"), **frames
    )


def plan(known, settings, before=None, duties=(), findings=None, **fit_settings):
    """`before` is the previous night's result; `fit_settings` change the fit alone, as a refit would."""
    asset_class = ClassConfig.model_validate(settings)
    fitted_as = ClassConfig.model_validate(settings | fit_settings)
    fits = {kind: fit_records(kind, known, fitted_as, None) for kind in fit_kinds(asset_class)}
    group = FittedGroup("all", known, fits, dict.fromkeys(fits, repr(fit_settings)))
    return plan_partition(
        [group],
        "x",
        asset_class,
        pd.DataFrame() if before is None else before.plan,
        Config(duties=duties, findings=findings or {}).duties_of("x"),
    )


def only_row(result):
    (row,) = result.plan.itertuples()
    return row


def on(text):
    return pd.Timestamp(text)
