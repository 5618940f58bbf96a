"""Score the depths that a line's earlier inspections forecast, on what its last one read."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from pipeplan.arrays import Floats
from pipeplan.config.policies.corrosion import CorrosionConfig
from pipeplan.days import DAYS_PER_YEAR
from pipeplan.fitting.inline_inspection.line import InspectedLine, Line, inspect_line

_NAMES = {"no_growth": "No growth", "own_rate": "Each defect's own rate", "mean_rate": "The line's mean rate"}
LINE_LEGEND = "Errors are in % of the wall, over the defects that were matched and not mended."


@dataclass(frozen=True)
class DepthErrors:
    """How far one method's forecasts were from the readings."""

    mean_absolute: float
    root_mean_square: float
    bias: float

    @classmethod
    def of(cls, errors: Floats) -> DepthErrors:
        return cls(float(np.abs(errors).mean()), float(np.sqrt((errors**2).mean())), float(errors.mean()))


@dataclass(frozen=True)
class LineScores:
    """One line's scores. The rules that need a rate are absent where only one run came before."""

    inspected_on: str
    earlier_runs: int
    matched: int
    new: int
    lost: int
    scored: int
    model: DepthErrors
    baselines: Mapping[str, DepthErrors]
    below_high: float  # the share of the readings at or below their 90% upper limit
    past_limit: int  # defects past a limit as read, and not mended
    past_limit_matched: int
    basis: str

    def lines(self) -> Iterator[str]:
        yield f"  {self.basis}"
        yield f"  {self.matched:,} matched, {self.new:,} new, {self.lost:,} lost; {self.scored:,} scored."
        yield f"  {'Forecast depth':<24}{'Mean error':>12}{'RMS error':>11}{'Bias':>7}"
        for name, errors in {"Model": self.model, **self.baselines}.items():
            yield (
                f"  {_NAMES.get(name, name):<24}{errors.mean_absolute:12.2f}{errors.root_mean_square:11.2f}"
                f"{errors.bias:+7.1f}"
            )
        yield f"  The 90% upper limit holds {self.below_high:.1%} of the readings."
        if self.past_limit:
            unseen = self.past_limit - self.past_limit_matched
            yield f"  Past a limit: {self.past_limit:,}, of which no earlier run had reported {unseen:,}."


def score_last_run(line: Line, config: CorrosionConfig, cut: date | None = None) -> LineScores | None:
    """Forecast a line's last run from those before it, or before `cut`. None if nothing can be compared."""
    days = line.features["inspected_on"]
    last = days[line.features["kind"] == "metal_loss"].max()
    if pd.isna(last) or (cut and last < pd.Timestamp(cut)):
        return None
    first_unseen = pd.Timestamp(cut) if cut else last
    earlier = inspect_line(line.until(first_unseen), config)
    both = Line(line.features[(days < first_unseen) | (days == last)], line.figures, line.installed_day, [])
    later = inspect_line(both, config) if earlier else None
    if earlier is None or later is None or not later.history.comparisons:
        return None
    before, after = earlier.history.defects, later.history.defects
    is_last = (after["run"] == len(later.history.runs) - 1).to_numpy()
    match = pd.MultiIndex.from_frame(before[["run", "row"]]).get_indexer(
        pd.MultiIndex.from_frame(after[["previous_run", "previous_row"]])
    )
    read, is_open = after["depth_pct"].to_numpy(), is_last & ~later.repaired
    scored = is_open & (match >= 0) & ~np.isnan(read + after["previous_depth_pct"].to_numpy())
    if not scored.any():
        return None
    day = later.history.runs[-1].day
    middle, high = (forecast[match[scored]] for forecast in earlier.reading_on(day))
    comparison, past_limit = later.history.comparisons[0], later.past_limit & is_open
    return LineScores(
        inspected_on=last.date().isoformat(),
        earlier_runs=len(earlier.history.runs),
        matched=comparison.matched,
        new=comparison.new,
        lost=comparison.lost,
        scored=int(scored.sum()),
        model=DepthErrors.of(middle - read[scored]),
        baselines={
            name: DepthErrors.of(depths[match[scored]] - read[scored])
            for name, depths in _rules(earlier, day)
        },
        below_high=float(np.mean(read[scored] <= high)),
        past_limit=int(past_limit.sum()),
        past_limit_matched=int((past_limit & (after["previous_run"] >= 0)).sum()),
        basis=earlier.growth.basis,
    )


def _rules(line: InspectedLine, day: float) -> Iterator[tuple[str, Floats]]:
    """Forecast by the simple rules. No rate is below zero, and a defect without one takes the line's."""
    defects = line.history.defects
    depth, ahead = defects["depth_pct"].to_numpy(), (day - line.read_day) / DAYS_PER_YEAR
    yield "no_growth", depth
    previous_day = np.array([*(run.day for run in line.history.runs), np.nan])[defects["previous_run"]]
    rates = (
        (depth - defects["previous_depth_pct"].to_numpy()) * DAYS_PER_YEAR / (line.read_day - previous_day)
    )
    if not np.isnan(rates).all():
        mean = max(float(np.nanmean(rates)), 0.0)
        yield "own_rate", np.minimum(depth + np.maximum(np.nan_to_num(rates, nan=mean), 0) * ahead, 100)
        yield "mean_rate", np.minimum(depth + mean * ahead, 100)
