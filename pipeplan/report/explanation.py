"""Explain in text why an asset has its dates: `pipeplan explain`."""

import textwrap
from collections.abc import Iterator
from typing import Any

import pandas as pd
from sqlalchemy import Connection

from pipeplan.config import Config
from pipeplan.db.queries import read_plan, read_view
from pipeplan.errors import PipeplanError
from pipeplan.fitting.core.causes import COMPETING_CAUSES
from pipeplan.fitting.counts.model import DISCOUNTED_COUNTS
from pipeplan.planning.core.fleet import HORIZON_YEARS
from pipeplan.planning.outputs.misfit import MISFIT, MISFIT_WORDS
from pipeplan.report.compliance import compliance_facts
from pipeplan.report.fit_wording import BASES, family_words, published_misfits, with_dated_reasons
from pipeplan.report.formatting import between, percent, show
from pipeplan.report.published import open_published

_WIDTH = 100
_CHANGES_SHOWN = 5
_FITTED = {
    "prevented": "prevented failures",
    "hidden": "hidden failures",
    "overhauls": "failures between overhauls",
}


def explain(config: Config, asset_id: str) -> str:
    """Describe the asset's risk, each of its dates with the reason, and the fits behind them."""
    with open_published(config) as (connection, run):
        risk = read_view(connection, "current_risk", asset_id=asset_id)
        changes = read_view(connection, "plan_changes", asset_id=asset_id).sort_values("run_id")
        if risk.empty:
            last = (
                f" {show(changes['reason'].iloc[-1])}"
                if len(changes)
                else " It may be retired or rejected; and ids are text, so 007 is not 7."
            )
            raise PipeplanError(f"No asset {asset_id!r} is in service in the plan as of {run.as_of}.{last}")
        (asset,) = risk.itertuples()
        group = "" if asset.group_name == "all" else f", {show(asset.group_name)}"
        lines = [
            f"{show(asset_id)} ({show(asset.asset_class)}{group}), as of {run.as_of}",
            *_risk(asset, config.currency),
        ]
        lines += _causes(read_view(connection, "current_risk_by_cause", asset_id=asset_id), config.currency)
        for found in published_misfits(connection, run).get((asset.asset_class, asset.group_name), []):
            lines.append(textwrap.fill(f"Warning: {MISFIT_WORDS}: {show(found)}.", _WIDTH))
        jobs = with_dated_reasons(connection, run, read_plan(connection, asset_id=asset_id))
        moves = read_view(connection, "schedule_changes", asset_id=asset_id).sort_values("run_id")
        compliance = list(compliance_facts(connection, asset_id))
        for job in jobs.itertuples():
            lines += ["", *_job(job, changes[changes["action"] == job.action], config.currency)]
            lines += _moves(moves[moves["action"] == job.action])
            lines += [_fact(name, words) for action, name, words in compliance if action == job.action]
        if jobs.empty:
            lines += [
                "",
                "Its class has no policy in the config, and no duty applies to it, so no work is planned.",
            ]
        return "\n".join([*lines, *_fits(connection, asset)])


def _risk(asset: Any, currency: str) -> Iterator[str]:
    if pd.notna(asset.expected_failures_12m):
        yield (
            f"In the next 12 months, if no work is done: {percent(asset.failure_probability_12m)} "
            f"chance of failure, {show(asset.expected_failures_12m)} failures expected."
        )
    if pd.notna(asset.expected_cost_12m):
        yield f"Money at risk in those months: {_money(asset.expected_cost_12m, currency)}."


def _causes(causes: pd.DataFrame, currency: str) -> Iterator[str]:
    """List the causes, the dearest first, where there are several."""
    ranks = ["expected_cost_12m", "expected_failures_12m", "cause"]
    causes = causes.sort_values(ranks, ascending=[False, False, True])
    width = max(map(len, map(show, causes["cause"])), default=0)
    for row in causes.itertuples() if len(causes) > 1 else ():
        seen = f" (90%: {row.low_90:,.0f} to {row.high_90:,.0f})" if row.high_90 > 0 else ""
        amounts = [
            _money(row.expected_cost_12m, currency),
            f"{show(row.expected_failures_12m)} failures{seen}",
        ]
        yield f"  {show(row.cause):<{width}}  {' from '.join(filter(None, amounts))}"


def _money(amount: float, currency: str, words: str = "") -> str:
    return "" if pd.isna(amount) else " ".join(filter(None, [show(amount), currency, words]))


def _job(job: Any, changes: pd.DataFrame, currency: str) -> Iterator[str]:
    def money(amount: float, words: str = "") -> str:
        return _money(amount, currency, words)

    when = (
        f"{'overdue since' if job.overdue else 'due on'} {show(job.due_on)}"
        if pd.notna(job.due_on)
        else "no date"
    )
    yield f"{job.action.replace('_', ' ').capitalize()}: {when} ({job.policy})"
    if pd.notna(job.summary):
        yield _fact("Advice", show(job.summary))
    yield _fact("Why", show(job.reason))
    calendar = [job.schedule_status, job.scheduled_on, None if pd.isna(job.crew) else f"crew {job.crew}"]
    edges = [money(job.early_cost, "at its start"), money(job.late_cost, "at its end")]
    limits = between(job.optimal_low_on, job.optimal_high_on)
    facts = {
        "Window": between(job.earliest_on, job.latest_on),
        "Extra cost": ", ".join(filter(None, edges)),
        "Calendar": ""
        if pd.isna(job.schedule_status)
        else ", ".join(filter(None, map(show, [*calendar, job.schedule_note]))),
        "Optimum": limits and f"{show(job.optimal_on) or 'never'}, with 95% limits {limits}",
        "Work pays": _work_pays(job),
        "Limit": show(job.deadline_on),
        "Cost": ", ".join(
            filter(None, [money(job.job_cost, "for the job"), money(job.cost_per_year, "a year in all")])
        ),
    }
    yield from (_fact(name, words) for name, words in facts.items() if words)
    for change in changes.tail(_CHANGES_SHOWN).itertuples():
        before = "" if change.change == "new" else f"{show(change.previous_due_on) or 'no date'} -> "
        yield _fact(
            f"On {show(change.as_of)}", f"{before}{show(change.due_on) or 'no date'}. {change.reason}"
        )


def _work_pays(job: Any) -> str:
    """Word the probability that work pays. Where it seems to go against the advice, say why it does not."""
    if pd.isna(job.pays_probability):
        return ""
    chance, flags = f"with a probability of {percent(job.pays_probability)}", show(job.flags).split(", ")
    if MISFIT in flags:
        chance += " if the model were right"
    if "beyond_horizon" in flags:
        return (
            f"not within {HORIZON_YEARS} years"
            if pd.isna(job.optimal_low_on)
            else f"probably not within {HORIZON_YEARS} years"
        )
    if "present_interval" in flags:
        return "perhaps: the records cannot yet tell"
    if pd.notna(job.optimal_on):
        return (
            chance if job.pays_probability >= 0.5 else f"{chance}, but going without it is the greater risk"
        )
    if job.pays_probability < 0.5:
        return chance
    # Without a cost or any limit to its date, something other than the fit keeps it from having one.
    is_weighed = pd.notna(job.optimal_low_on) and pd.notna(job.cost_per_year)
    return f"{chance}, but too little on average to plan it" if is_weighed else ""


def _moves(moves: pd.DataFrame) -> Iterator[str]:
    for move in moves.tail(_CHANGES_SHOWN).itertuples():
        before, after = (show(day) or "deferred" for day in (move.previous_scheduled_on, move.scheduled_on))
        yield _fact(f"On {show(move.as_of)}", f"In the calendar, {before} -> {after}. {move.reason}")


def _fits(connection: Connection, asset: Any) -> Iterator[str]:
    own = {"asset_class": asset.asset_class, "group_name": asset.group_name, "scope": "group"}
    parameters = read_view(connection, "current_parameters", **own)
    for fit in read_view(connection, "current_fits", **own).sort_values("kind").itertuples():
        rows = parameters[parameters["fit_id"] == fit.fit_id]
        if rows.empty or (fit.kind == "prevented" and not fit.failures):
            continue
        yield ""
        if fit.kind == "costs":
            yield "Costs, as stated" if fit.basis == "stated" else "Averages from the history"
        else:
            yield (
                f"Fit of {_FITTED.get(fit.kind, fit.kind)} on {show(fit.fitted_as_of)}: "
                f"{family_words(fit.family)} ({fit.engine})"
            )
            yield (
                f"  It rests on {BASES[fit.basis]}. The group's records have {fit.failures:,} "
                f"in {show(fit.exposure)} {fit.exposure_unit}."
            )
        yield from _parameters(rows, by_cause=fit.family in (COMPETING_CAUSES, DISCOUNTED_COUNTS))
        yield from textwrap.wrap(show(fit.notes), _WIDTH, initial_indent="  ", subsequent_indent="  ")


def _parameters(rows: pd.DataFrame, by_cause: bool) -> Iterator[str]:
    """List a fit's parameters, and those named "cause: parameter" under their cause."""
    names = [show(name).rpartition(": ")[::2] if by_cause else ("", show(name)) for name in rows["parameter"]]
    labels = [f"  {name}" if cause else name for cause, name in names]
    width, heading = max(map(len, labels)), ""
    for (cause, _), label, row in zip(names, labels, rows.itertuples(), strict=True):
        if cause and cause != heading:
            yield f"  Cause: {cause}"
        heading = cause
        limits = "" if pd.isna(row.upper_95) else f"  (95%: {between(row.lower_95, row.upper_95)})"
        yield f"  {label:<{width}}  {show(row.estimate)} {show(row.unit)}".rstrip() + limits


def _fact(name: str, words: str) -> str:
    return textwrap.fill(
        words, _WIDTH, initial_indent=f"  {name:<15}", subsequent_indent=" " * 17, break_on_hyphens=False
    )
