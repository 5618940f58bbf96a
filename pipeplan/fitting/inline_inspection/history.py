"""Follow each defect of a line back through its runs, and tell which have been mended."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pipeplan.arrays import Bools, Floats
from pipeplan.fitting.inline_inspection.runs import Run
from pipeplan.models.corrosion.defect_matching import Defects, Matches, match_defects
from pipeplan.models.corrosion.weld_alignment import nearest

# Runs this close are one campaign: the later adds to the earlier, and does not overrule it.
_CAMPAIGN_DAYS = 180
DEEP_PCT = 40  # no tool should miss a defect of this depth
_REGROWN_PCT = 15  # a mended defect that reads so much deeper is growing again
_SIZES = ["depth_pct", "length_mm", "width_mm", "clock", "wall_mm", "smys_mpa"]


@dataclass(frozen=True)
class Comparison:
    """What became of the defects of one earlier run, in the stretches that later runs inspected."""

    run: Run
    matched: int
    new: int  # of the later runs' defects, in the stretches that this one inspected
    lost: int
    unexplained: pd.DataFrame  # the lost ones with no sign of a repair or of new pipe


@dataclass(frozen=True)
class DefectHistory:
    """A line's present defects: those of its last run, and earlier ones where no later run has been."""

    runs: list[Run]
    # By distance_m, on the line's odometer: end_m, and the sizes as last read; `run` and `row`, positions in
    # `runs` and its `losses`; previous_run and previous_row (−1 for none), previous_distance_m and
    # previous_depth_pct; and whether it is `sleeved`, `mended` since it was read, or `mended_before`.
    defects: pd.DataFrame
    depths: Floats  # (defects, runs), NaN where a run did not report it
    passed: Bools  # (defects, runs): the run would have listed it on its own, had the tool seen it
    comparisons: list[Comparison]  # newest first


def trace_defects(runs: list[Run], diameter_mm: float) -> DefectHistory:
    """Match each run's defects with those of the runs after it."""
    count = len(runs)
    defects = _losses(runs, count - 1)
    depths, passed = np.full((len(defects), count), np.nan), np.zeros((len(defects), count), dtype=bool)
    depths[:, -1] = defects["depth_pct"]
    comparisons = []
    for index in range(count - 2, -1, -1):
        run, own = runs[index], _losses(runs, index)
        is_stale = np.zeros(len(own), dtype=bool)
        if run.is_comparable:
            found = _match(runs, own, defects, diameter_mm)
            i, j, here = found.earlier, found.later, defects["distance_m"].to_numpy()
            depths[j, index] = own["depth_pct"].to_numpy()[i]
            covered = run.coverage().hold(here, here) & _comparable(runs, defects)
            passed[:, index] = covered & ~found.within_earlier
            first = defects["previous_run"].to_numpy()[j] < 0
            previous = run.losses.assign(run=index, row=own["row"])
            for name in ("run", "row", "distance_m", "depth_pct"):
                defects.loc[j[first], f"previous_{name}"] = previous[name].to_numpy()[i[first]]
            is_stale = _seen_since(runs, index, own["distance_m"].to_numpy())
            is_lost = is_stale & ~np.isin(np.arange(len(own)), i)
            new, unexplained = (
                covered.sum() - covered[j].sum(),
                _unexplained(runs, index, own, is_lost, found),
            )
            comparisons.append(Comparison(run, len(i), int(new), int(is_lost.sum()), unexplained))
            is_stale[i] = True
        kept = own[~is_stale]
        defects = pd.concat([defects, kept], ignore_index=True) if len(kept) else defects
        depths = np.vstack([depths, np.full((len(kept), count), np.nan)])
        depths[len(depths) - len(kept) :, index] = kept["depth_pct"]
        passed = np.vstack([passed, np.zeros((len(kept), count), dtype=bool)])
    order = np.argsort(defects["distance_m"].to_numpy(), kind="stable")
    defects = _with_repairs(runs, defects.take(order).reset_index(drop=True))
    return DefectHistory(runs, defects, depths[order], passed[order], comparisons)


def _comparable(runs: list[Run], defects: pd.DataFrame) -> Bools:
    return np.array([run.is_comparable for run in runs])[defects["run"].to_numpy()]


def _match(runs: list[Run], own: pd.DataFrame, later: pd.DataFrame, diameter_mm: float) -> Matches:
    """Match a run's defects with those of each later run in turn, as each tool has its own conventions."""
    partner = np.full(len(own), -1)
    within_earlier, within_later = np.zeros(len(later), dtype=bool), np.zeros(len(own), dtype=bool)
    for index in later["run"][_comparable(runs, later)].unique():
        ours, theirs = np.flatnonzero(partner < 0), np.flatnonzero(later["run"] == index)
        found = match_defects(_boxes(own.iloc[ours], diameter_mm), _boxes(later.iloc[theirs], diameter_mm))
        partner[ours[found.earlier]] = theirs[found.later]
        within_earlier[theirs] = found.within_earlier
        within_later[ours] |= found.within_later
    return Matches(np.flatnonzero(partner >= 0), partner[partner >= 0], within_earlier, within_later)


def _losses(runs: list[Run], index: int) -> pd.DataFrame:
    run = runs[index]
    distance = run.place(run.losses["distance_m"].to_numpy())
    return run.losses[_SIZES].assign(
        distance_m=distance,
        end_m=distance + run.direction * run.losses["length_mm"].fillna(0) / 1000,
        run=index,
        row=np.arange(len(distance)),
        previous_run=-1,
        previous_row=-1,
        previous_distance_m=np.nan,
        previous_depth_pct=np.nan,
    )


def _boxes(defects: pd.DataFrame, diameter_mm: float) -> Defects:
    start, end, clock, length, width, depth = (
        defects[["distance_m", "end_m", "clock", "length_mm", "width_mm", "depth_pct"]].to_numpy().T
    )
    hours = 12 * width / (np.pi * diameter_mm)
    return Defects(start, clock, np.where(np.isnan(length), np.nan, end - start), hours, depth)


def _seen_since(runs: list[Run], index: int, distance: Floats) -> Bools:
    """Mark the places that a later campaign has inspected."""
    seen = np.zeros(len(distance), dtype=bool)
    for later in runs[index + 1 :]:
        if later.is_comparable and later.day - runs[index].day > _CAMPAIGN_DAYS:
            seen |= later.coverage().hold(distance, distance)
    return seen


def _unexplained(
    runs: list[Run], index: int, own: pd.DataFrame, is_lost: Bools, found: Matches
) -> pd.DataFrame:
    """Select the lost defects that are not mended, inside a later cluster, or in a joint that was cut."""
    lost = _with_repairs(runs, own[is_lost & ~found.within_later])
    lost = lost[~(lost["sleeved"] | lost["mended"])]
    before, after = np.sort(runs[index].place(runs[index].welds)), runs[-1].welds
    if not len(lost) or min(len(before), len(after)) < 2:
        return lost
    added = np.append(after[np.abs(before[nearest(before, after)] - after) > 0.3], np.inf)
    distance = lost["distance_m"].to_numpy()
    return lost[np.abs(added[nearest(added, distance)] - distance) > 13]


def _with_repairs(runs: list[Run], defects: pd.DataFrame) -> pd.DataFrame:
    """Mark the defects under a sleeve, and those with a repair recorded after or before their run.

    A sleeve that only an earlier run lists may have been cut out since, and its place is less exact. It
    surely covers only a defect that lay under it before; for a shallow new one it is a repair on record.
    """
    start, end, own_run = (defects[name].to_numpy() for name in ("distance_m", "end_m", "run"))
    on_the_line = _comparable(runs, defects)
    sleeved, mended, mended_before = np.zeros((3, len(defects)), dtype=bool)
    depth, before = defects["depth_pct"].to_numpy(), _previous_places(runs, defects)
    # What is new since a repair, or much deeper, is new corrosion, perhaps in new pipe.
    is_as_before = ~np.isnan(before) & ~(depth > defects["previous_depth_pct"].to_numpy() + _REGROWN_PCT)
    for index, run in enumerate(runs):
        reached, sleeves = on_the_line if run.is_comparable else own_run == index, run.sleeves()
        under = reached & sleeves.hold(start, end)
        sleeved |= under & ((own_run <= index) | sleeves.hold(before, before))
        mended_before |= under & (depth < DEEP_PCT)
        for _, repairs in run.recorded_repairs:
            inside = reached & run.placed(repairs).hold(start, end)
            mended |= inside & (own_run <= index)
            mended_before |= inside & (own_run > index) & is_as_before
    return defects.assign(sleeved=sleeved, mended=mended, mended_before=mended_before)


def _previous_places(runs: list[Run], defects: pd.DataFrame) -> Floats:
    """Find where each defect's match lay, on the line's odometer; NaN where it has none."""
    places = defects["previous_distance_m"].to_numpy(copy=True)
    for index, run in enumerate(runs):
        own = (defects["previous_run"] == index).to_numpy()
        places[own] = run.place(places[own])
    return places
