"""Split one line's features into inspection runs, and put all the runs on one odometer."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from pipeplan.arrays import Bools, Floats
from pipeplan.days import day_number
from pipeplan.models.corrosion.weld_alignment import Alignment, align_welds, nearest

# A stretch this long without any feature is one where the tool recorded nothing.
_LONGEST_JOINT_M = 100.0
# Markers further apart than this in a tally belong to two repairs, each of which has lost its other end.
_LONGEST_SLEEVE_M = 25.0
# Where markers are missing or repairs overlap, a pair is believed only up to this length.
_USUAL_SLEEVE_M = 6.0
_ROUNDING_M = 0.005  # less than the shortest pit, so that none beside a sleeve counts as under it


@dataclass(frozen=True)
class Stretches:
    """Stretches of a line, which may overlap."""

    start: Floats
    end: Floats

    def hold(self, start: Floats, end: Floats) -> Bools:
        """Mark what lies wholly inside one stretch, or inside several that touch."""
        if not len(self.start):
            return np.zeros(len(start), dtype=bool)
        order = np.argsort(self.start)
        starts, reach = self.start[order] - _ROUNDING_M, np.maximum.accumulate(self.end[order]) + _ROUNDING_M
        opens = np.append(True, starts[1:] > reach[:-1])
        starts, ends = starts[opens], reach[np.roll(opens, -1)]
        which = np.searchsorted(starts, np.minimum(start, end), "right") - 1
        return (which >= 0) & (np.maximum(start, end) <= ends[which])


@dataclass
class Run:
    """One inspection run. `place` converts its distances to the line's odometer, which is the last run's."""

    inspected_on: pd.Timestamp
    features: pd.DataFrame  # by distance
    alignment: Alignment | None = None  # None: its own odometer is taken as it is
    is_comparable: bool = True  # False if its welds are not those that the other runs found there
    recorded_repairs: list[tuple[pd.Timestamp, Stretches]] = field(default_factory=list)

    @property
    def day(self) -> float:
        return day_number(self.inspected_on.date())

    @property
    def name(self) -> str:
        return f"the run of {self.inspected_on.date()}"

    @property
    def direction(self) -> int:
        return -1 if self.alignment is not None and self.alignment.reversed else 1

    @cached_property
    def welds(self) -> Floats:
        return np.unique(self.features["distance_m"][self.features["kind"] == "weld"])

    @cached_property
    def losses(self) -> pd.DataFrame:
        """Its metal losses. One without a wall or a strength takes that of the feature before it."""
        steel = self.features[["wall_mm", "smys_mpa"]]
        steel = steel.where(steel > 0).ffill()
        filled = self.features.assign(wall_mm=steel["wall_mm"].bfill(), smys_mpa=steel["smys_mpa"])
        return filled[self.features["kind"] == "metal_loss"].reset_index(drop=True)

    def place(self, distance: Floats) -> Floats:
        return distance if self.alignment is None else self.alignment.convert(distance).round(4)

    def placed(self, stretches: Stretches) -> Stretches:
        start, end = self.place(stretches.start), self.place(stretches.end)
        return Stretches(np.minimum(start, end), np.maximum(start, end))

    def coverage(self) -> Stretches:
        """The stretches that it inspected, on the line's odometer."""
        distance = self.features["distance_m"].to_numpy()
        gaps = np.flatnonzero((np.diff(distance) > _LONGEST_JOINT_M) & (len(self.welds) > 1))
        return self.placed(Stretches(distance[np.append(0, gaps + 1)], distance[np.append(gaps, -1)]))

    def sleeves(self) -> Stretches:
        """The repairs that its own tally lists, on the line's odometer."""
        return self.placed(repairs_in(self.features, _LONGEST_SLEEVE_M)[0])


def repairs_in(features: pd.DataFrame, longest_m: float = np.inf) -> tuple[Stretches, int]:
    """Pair each start of a repair with the end that follows it, and count the markers that are left over."""
    markers = features[features["kind"].isin(["repair_start", "repair_end"])]
    distance, is_start = markers["distance_m"].to_numpy(), (markers["kind"] == "repair_start").to_numpy(bool)
    usual = _paired(distance, is_start, longest_m)
    if 2 * len(usual) < len(markers):
        usual = _paired(distance, is_start, _USUAL_SLEEVE_M)
    # A tally that was turned round lists the ends first. Read the wrong way, the gaps between its repairs
    # would be taken for the repairs, so the reading with more and shorter ones is chosen.
    turned = _paired(distance, ~is_start, _USUAL_SLEEVE_M)
    chosen = max(usual, turned, key=lambda pairs: sum(1 / (1 + end - start) for start, end in pairs))
    if 2 * len(usual) == len(markers):
        chosen = usual
    return Stretches(*np.reshape(chosen, (-1, 2)).T), len(markers) - 2 * len(chosen)


def _paired(distance: Floats, opens: Bools, longest_m: float) -> list[tuple[float, float]]:
    """Pair each closing marker with the nearest open one before it."""
    order = np.lexsort((opens, distance))
    open_at: list[float] = []
    pairs, follows_opening = [], False
    for here, is_opening in zip(distance[order].tolist(), opens[order].tolist(), strict=True):
        if is_opening:
            open_at.append(here)
        elif open_at and here - open_at[-1] <= (longest_m if follows_opening else _USUAL_SLEEVE_M):
            pairs.append((open_at.pop(), here))
        follows_opening = is_opening
    return pairs


def split_runs(features: pd.DataFrame, warnings: list[str]) -> list[Run]:
    """Return a line's runs, oldest first. A day with nothing but repairs is a record of those, and no run."""
    runs: list[Run] = []
    for day, rows in features.groupby("inspected_on"):
        kinds = set(rows["kind"].unique())
        is_run = bool(kinds & {"weld", "metal_loss"})
        repairs, unpaired = repairs_in(rows, _LONGEST_SLEEVE_M if is_run else np.inf)
        if unpaired:
            warnings.append(
                f"{unpaired:,} repair markers of {day.date()} lack their other end, and mend nothing"
            )
        if not is_run:
            warnings += _doubts_of_record(day, repairs, bool(runs))
            if runs:
                runs[-1].recorded_repairs.append((day, repairs))
        elif "metal_loss" not in kinds and runs and len(runs[-1].losses) >= 10 and _spans(rows, runs[-1]):
            warnings.append(
                f"the run of {day.date()} lists no metal loss where {runs[-1].name} lists "
                f"{len(runs[-1].losses):,}, so it is taken for another kind of tool, and left out"
            )
        else:
            runs.append(Run(day, rows.sort_values("distance_m", kind="stable", ignore_index=True)))
    warnings += _align(runs)
    return runs


def _doubts_of_record(day: pd.Timestamp, repairs: Stretches, follows_a_run: bool) -> Iterator[str]:
    lengths = repairs.end - repairs.start
    if len(lengths) and not follows_a_run:
        yield f"the repairs of {day.date()} come before any run, so they have no odometer and mend nothing"
    elif lengths.max(initial=0) > _LONGEST_SLEEVE_M:
        yield (
            f"a repair of {day.date()} mends all {lengths.max():,.0f} m from "
            f"{repairs.start[lengths.argmax()]:,.1f} m; check that it is so long"
        )


def _spans(rows: pd.DataFrame, run: Run) -> bool:
    """Tell whether rows reach at least half as far as a run."""
    return bool(np.ptp(rows["distance_m"]) >= np.ptp(run.features["distance_m"]) / 2)


def _align(runs: list[Run]) -> Iterator[str]:
    """Align each run with the welds of those aligned so far, so that one run can join two others."""
    if not runs:
        return
    welds, waiting = runs[-1].welds, runs[-2::-1]
    while waiting:
        for run in waiting:
            run.alignment = align_welds(run.welds, welds)
            if run.alignment is not None:
                break
        else:
            run = waiting[0]
            if min(len(run.welds), len(welds)) < 2:
                yield f"too few welds are listed to align {run.name}, so its odometer is taken as it is"
            elif min(run.welds[-1], welds[-1]) - max(run.welds[0], welds[0]) > 30:
                run.is_comparable = False
                yield (
                    f"the welds of {run.name} match no later run's, so its defects stay in the plan, on its "
                    "own odometer. If it is of other pipe, give it an asset of its own"
                )
        waiting = [other for other in waiting if other is not run]
        if run.is_comparable:
            own = run.place(run.welds)
            is_new = np.abs(welds[nearest(welds, own)] - own) > 50 if len(welds) else np.ones(len(own), bool)
            welds = np.union1d(welds, own[is_new | _beyond(own, welds)])


def _beyond(distance: Floats, welds: Floats) -> Bools:
    return (distance < welds.min(initial=np.inf) - 1) | (distance > welds.max(initial=-np.inf) + 1)
