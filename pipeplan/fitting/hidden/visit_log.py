"""Merge the failure and work logs into one log of visits, allowing for late and missing entries."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from pipeplan.arrays import Bools, Floats, Ints
from pipeplan.days import ASSET_STRIDE, day_number, to_days
from pipeplan.fitting.core.renewals import FAILED_KINDS
from pipeplan.records import Records
from pipeplan.tables import ACTIONS

VISIT, RENEWAL, FOUND, OCCURRED, THOROUGH = (1 << bit for bit in range(5))
# Assets are laid end to end, this far apart, so that one sorted key orders them all.
_STRIDE = int(ASSET_STRIDE)
# A finding is written up within this many days of its visit, and within this share of the usual gap.
_LONGEST_LAG_DAYS, _LONGEST_LAG_SHARE = 30.0, 0.25
# The earliest visits may be strays from before the log was kept. A few findings may lack theirs, too.
_STRAY_VISITS, _STRAY_FINDINGS = 0.02, 0.05
_FEWEST_FINDINGS = 5
_AT_ONCE = "{why}, so failures are taken to have shown at once."


@dataclass(frozen=True)
class VisitLog:
    """One row for each asset and day on which anything happened to it, with marks for what did."""

    asset: Ints
    day: Floats
    marks: Ints
    failure_row: Ints  # the position in the failure log of that day's failure, or −1
    kept_from: Floats  # for each asset, the day from which its visits are logged; NaN for always
    notes: tuple[str, ...]


def visit_log(records: Records, renewing_actions: Collection[str]) -> VisitLog:
    assets, work = records.assets, records.maintenance
    # An action of the config's own, such as a patrol, does not test the object unless it renews it.
    work = work[work["action"].isin([*ACTIONS, *renewing_actions])]
    rows = np.flatnonzero(records.failures["kind"].isin(FAILED_KINDS))
    log = records.failures.iloc[rows]
    failed, failed_day = log["asset"].to_numpy(), to_days(log["failed_on"])
    worked, work_day = work["asset"].to_numpy(), to_days(work["done_on"])
    found = log["kind"].isin(["found"]).to_numpy()
    thorough = ~work["action"].isin(["inspection"]).to_numpy()
    renewing = work["action"].isin(list(renewing_actions)).to_numpy()
    routine = work["action"].isin(["inspection", "service"]).to_numpy()
    everyone, installed = np.arange(len(assets)), to_days(assets["installed_on"])
    kept_from, notes, extra = np.full(len(assets), np.nan), [], []
    unvisited = "" if routine.any() else "No inspection or service is recorded"
    if routine.any() and len(log):
        if not found.any():
            notes.append('No failure has the kind "found", so each is taken to have been found at a visit.')
            found = ~found
        visits, findings = _key(worked, work_day), _key(failed, failed_day)
        lag = found * _lags(findings, visits, ~thorough, _usual_gaps(visits[routine], len(assets))[failed])
        if late := np.count_nonzero(lag):
            notes.append(f"{late:,} findings dated shortly after a visit are taken to belong to that visit.")
        failed_day = failed_day - lag
        kept_from = _kept_from(visits[routine], (findings - lag)[found], len(assets))
        earlier = failed_day < kept_from[failed]
        if earlier.any() and (~earlier).sum() < _FEWEST_FINDINGS:
            unvisited, notes = "Hardly a failure has been found since visits began to be logged", []
        elif earlier.any():
            notes.append(
                f"The log of visits begins later than that of failures, so each object counts from its "
                f"first logged visit; {earlier.sum():,} earlier failures only date its renewals."
            )
    # With no visit and no failure on record, nothing shows that anybody has looked.
    if unvisited and len(log):
        notes.append(_AT_ONCE.format(why=unvisited))
        found, kept_from = np.zeros(len(log), dtype=bool), np.full(len(assets), np.nan)
        end = np.fmin(to_days(assets["retired_on"]), day_number(records.observed_until) - 1)
        extra = [(everyone, edge, VISIT | THOROUGH) for edge in (to_days(assets["observed_from"]), end)]
    sources = [
        (everyone, installed, RENEWAL),
        (worked, work_day, VISIT | RENEWAL * renewing | THOROUGH * thorough),
        *extra,
        (failed, failed_day, np.where(found, FOUND, OCCURRED)),
    ]
    asset, day, marks = map(np.concatenate, zip(*(np.broadcast_arrays(*s) for s in sources), strict=True))
    dated = ~np.isnan(day) & ~(day < installed[asset])
    keys, row = np.unique(_key(asset[dated], day[dated]), return_inverse=True)
    merged = np.zeros(len(keys), dtype=int)
    np.bitwise_or.at(merged, row, marks[dated])
    failure_row = np.full(len(keys), -1)
    np.maximum.at(failure_row, row, np.append(np.full(len(asset) - len(rows), -1), rows)[dated])
    return VisitLog(keys // _STRIDE, _day(keys), merged, failure_row, kept_from, tuple(notes))


def _key(asset: Ints, day: Floats) -> Ints:
    return asset.astype(np.int64) * _STRIDE + np.floor(day).astype(np.int64) + _STRIDE // 2


def _day(keys: Ints) -> Floats:
    return (keys % _STRIDE - _STRIDE // 2).astype(float)


def _first_from(keys: Ints, wanted: Ints) -> Ints:
    """The least of the sorted keys that is no less than each wanted one."""
    return np.append(keys, np.iinfo(np.int64).max)[np.searchsorted(keys, wanted)]


def _usual_gaps(visits: Ints, count: int) -> Floats:
    """Each asset's mean days between visits; where it has too few to tell, the others' median."""
    gaps = np.diff(visits)
    between = (np.diff(visits // _STRIDE) == 0) & (gaps > 0)
    asset, gaps = visits[1:][between] // _STRIDE, gaps[between]
    number = np.bincount(asset, minlength=count)
    usual = np.full(count, np.median(gaps) if len(gaps) else np.inf)
    return np.divide(np.bincount(asset, gaps, count), number, out=usual, where=number > 1)


def _lags(findings: Ints, visits: Ints, inspects: Bools, usual_gap: Floats) -> Ints:
    """The days since the visit that made each finding, or 0. Work between the two is the repair."""
    longest = np.minimum(_LONGEST_LAG_DAYS, _LONGEST_LAG_SHARE * usual_gap).astype(np.int64)
    after_the_last = np.append(0, findings[:-1] + 1)
    visit = _first_from(visits, np.maximum(findings - longest, after_the_last))
    inspected = _first_from(visits[inspects], findings) == findings
    return np.where(inspected, 0, np.maximum(findings - visit, 0))


def _kept_from(visits: Ints, findings: Ints, count: int) -> Floats:
    """Each asset's first logged visit (inf: none), if findings show that earlier ones went unlogged."""
    strays = _STRAY_FINDINGS * len(findings) + 2
    alone = _first_from(visits, findings) != findings
    opened = np.quantile(_day(visits), _STRAY_VISITS, method="lower")
    opened_late = (alone & (_day(findings) < opened)).sum() > strays
    if opened_late:
        visits = visits[_day(visits) >= opened]
    first = np.full(count, np.inf)
    np.minimum.at(first, visits // _STRIDE, _day(visits))
    # The log may reach some objects later than others. That shows only if it lists visits with a finding.
    earlier = _day(findings) < first[findings // _STRIDE]
    reached_late = earlier.sum() > strays and 2 * alone[~earlier].sum() < (~earlier).sum()
    return first if opened_late or reached_late else np.full(count, np.nan)
