"""Mean costs and hours of failures and jobs, and shares of failures, as far as the logs record them."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy import special

from pipeplan.arrays import Bools
from pipeplan.config import ClassConfig
from pipeplan.days import ASSET_STRIDE, to_days
from pipeplan.fitting.consequence import (
    FEWEST_COSTS,
    ConsequenceModel,
    consequence_parameters,
    fit_consequence,
    is_selection,
    pools_costs,
)
from pipeplan.fitting.core.renewals import FAILED_KINDS
from pipeplan.fitting.core.results import Fit, Fitter, Parameter
from pipeplan.records import Records
from pipeplan.tables import ACTIONS

FEWEST_RECORDS = FEWEST_COSTS
# The order for a repair is often closed some days after the failure.
REPAIR_DAYS = 14


def _fit(records: Records, asset_class: ClassConfig, class_fit: Fit | None) -> Fit:
    """Average the logs. A figure for which a group has too few records is taken from its class."""
    repairs = follows_a_failure(records)
    log = records.failures[:0] if is_selection(records) else records.failures
    own = tuple(_estimates(log, records.maintenance[~repairs]))
    note = f"{repairs.sum():,} jobs done on or just after a failure are not priced as planned work."
    names = {parameter.name for parameter in own}
    borrowed = tuple(row for row in (class_fit.parameters if class_fit else ()) if row.name not in names)
    of_class = ConsequenceModel.from_json(class_fit.model) if class_fit and class_fit.model else None
    model = fit_consequence(records, asset_class, of_class)
    parameters, is_pooled = own + borrowed, pools_costs(asset_class)
    if is_pooled:
        others = (row for row in parameters if not row.name.startswith("failure_cost"))
        parameters = (*consequence_parameters(model), *others)
    is_learned = is_pooled and model.log_variance is not None
    return Fit(
        family="mean",
        engine="average",
        basis="history"
        if own or (is_learned and not class_fit)
        else "class"
        if borrowed
        else "stated"
        if parameters
        else "none",
        failures=int((records.failures["kind"] != "false_alarm").sum()),
        exposure=float(len(records)),
        exposure_unit="assets",
        parameters=parameters,
        model=model.to_json(),
        notes=(*([note] if repairs.any() else []), *(model.notes if is_pooled else [])),
    )


def follows_a_failure(records: Records) -> Bools:
    """Mark the jobs that are a failure's repair. An inspection that finds one is still a planned visit."""
    work, log = records.maintenance, records.failures[records.failures["kind"].isin(FAILED_KINDS)]
    failed = np.append(-np.inf, log["asset"].to_numpy() * ASSET_STRIDE + to_days(log["failed_on"]))
    done = work["asset"].to_numpy() * ASSET_STRIDE + to_days(work["done_on"])
    latest = np.searchsorted(failed, done, side="right") - 1
    found = np.append(False, log["kind"].isin(["found"]))[latest]
    return (done - failed[latest] <= REPAIR_DAYS) & ~(found & work["action"].isin(["inspection"]).to_numpy())


def _estimates(log: pd.DataFrame, work: pd.DataFrame) -> Iterator[Parameter]:
    # Work on a prevented failure is planned work, and would make failures look cheap.
    failures = log[log["kind"].isin(FAILED_KINDS)]
    yield from _mean("failure_cost", failures["cost"], "per failure")
    yield from _mean("repair_hours", failures["repair_hours"], "hours")
    for severity in ("minor", "major"):
        yield from _mean(
            f"{severity}_cost", failures["cost"][failures["severity"].isin([severity])], "per failure"
        )
    yield from _share("major_share", failures["severity"].dropna() == "major", "of failures")
    alarms = log["kind"][log["kind"].isin(["prevented", "false_alarm"])]
    yield from _share("false_alarm_share", alarms == "false_alarm", "of alarms")
    # `repair_hours` are those of failures, so an action of that name is not averaged.
    for action in (*ACTIONS, *sorted({*work["action"].unique()} - {*ACTIONS, "repair"})):
        jobs = work[work["action"].isin([action])]
        yield from _mean(f"{action}_cost", jobs["cost"], "per job")
        yield from _mean(f"{action}_hours", jobs["work_hours"], "hours")


def _mean(name: str, recorded: pd.Series, unit: str) -> Iterator[Parameter]:
    # Logs often hold 0 for "not recorded", and no real job is free.
    values = recorded[recorded > 0].to_numpy(dtype=float)
    if len(values) >= FEWEST_RECORDS:
        mean = float(values.mean())
        spread = special.stdtrit(len(values) - 1, 0.975) * values.std(ddof=1) / np.sqrt(len(values)) / mean
        yield Parameter(name, mean, mean * float(np.exp(-spread)), mean * float(np.exp(spread)), unit)


def _share(name: str, outcomes: pd.Series, unit: str) -> Iterator[Parameter]:
    """The share of true outcomes with Jeffreys limits, or nothing if there are too few."""
    count, hits = len(outcomes), int(outcomes.sum())
    if count >= FEWEST_RECORDS:
        lower, upper = special.betaincinv(hits + 0.5, count - hits + 0.5, [0.025, 0.975])
        share = hits / count
        yield Parameter(name, share, min(float(lower), share), max(float(upper), share), unit)


COSTS = Fitter(_fit)
