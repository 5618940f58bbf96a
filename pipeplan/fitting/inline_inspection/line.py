"""Everything that one line's inspections show: its defects, their limits and their growth."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from pipeplan.arrays import Bools, Floats
from pipeplan.config.policies.corrosion import LINE_ATTRIBUTES, OPTIONAL_LINE_ATTRIBUTES, CorrosionConfig
from pipeplan.days import DAYS_PER_YEAR, to_days
from pipeplan.fitting.inline_inspection.growth import LineGrowth, estimate_growth
from pipeplan.fitting.inline_inspection.history import DEEP_PCT, DefectHistory, trace_defects
from pipeplan.fitting.inline_inspection.runs import split_runs
from pipeplan.models.corrosion.burst_pressure import BurstCurve
from pipeplan.models.corrosion.weld_alignment import nearest
from pipeplan.records import Records

# Beyond these, a line's figure must be in another unit than its name says.
_POSSIBLE = {
    "diameter_mm": (50, 2500),
    "maop_mpa": (0.01, 40),
    "smys_mpa": (150, 900),
    "uts_mpa": (250, 1100),
    "wall_mm": (1.5, 80),
}
_USUAL_DIAMETER_MM = 500.0  # only to turn widths into hours, for matching


@dataclass(frozen=True)
class Line:
    """One line's own records. A figure of the register that is missing or impossible is NaN."""

    features: pd.DataFrame  # since it was last replaced
    figures: dict[str, float]
    installed_day: float
    faults: list[str]

    def until(self, day: pd.Timestamp) -> Line:
        return replace(self, features=self.features[self.features["inspected_on"] < day])


@dataclass(frozen=True)
class InspectedLine:
    """A line's present defects, judged as read. Arrays follow `history.defects`."""

    history: DefectHistory
    config: CorrosionConfig
    installed_day: float
    maop_mpa: float
    burst_mpa: Floats
    limit_depth_pct: Floats  # at which it must be mended
    failing_depth_pct: Floats  # at which it bursts at MAOP, or leaks
    warnings: list[str]  # clauses

    @cached_property
    def growth(self) -> LineGrowth:
        return estimate_growth(self.history, self.config, self.installed_day)

    @property
    def read_day(self) -> Floats:
        return np.array([run.day for run in self.history.runs])[self.history.defects["run"]]

    @property
    def past_limit(self) -> Bools:
        return self.history.defects["depth_pct"].to_numpy() >= self.limit_depth_pct

    @property
    def repaired(self) -> Bools:
        """Mark the mended defects. An older repair that the tool does not see excuses none past a limit."""
        sleeved, since, before = self.history.defects[["sleeved", "mended", "mended_before"]].to_numpy().T
        return np.asarray(sleeved | since | (before & ~self.past_limit))

    def reading_on(self, day: float) -> tuple[Floats, Floats]:
        """Forecast what a tool would read on a day, and its 90% upper limit. Mended ones do not grow."""
        years = np.where(self.repaired, 0, np.maximum(day - self.read_day, 0) / DAYS_PER_YEAR)
        forecast, depth = self.growth.forecast, self.history.defects["depth_pct"].to_numpy()
        middle, high = forecast.reading_after(years, 0.5, 0.9)
        # The model may put a deep reading down to the tool, but the upper limit must allow that it was right.
        as_read = np.minimum(depth + forecast.mean_rate * years, 100)
        return np.where(np.isnan(depth), np.nan, middle), np.maximum(high, as_read)


def lines_of(records: Records) -> Iterator[Line]:
    """Yield each asset as a line, in order."""
    names = [*LINE_ATTRIBUTES, *OPTIONAL_LINE_ATTRIBUTES]
    given = records.assets.reindex(columns=names)
    numbers = given.apply(pd.to_numeric, errors="coerce").astype(float)
    replaced = records.last_work_day(["replacement"])
    installed = np.fmax(to_days(records.assets["installed_on"]), replaced)
    bounds = np.searchsorted(records.features["asset"], np.arange(len(records) + 1))
    for asset in range(len(records)):
        features = records.features.iloc[bounds[asset] : bounds[asset + 1]]
        figures, faults = numbers.iloc[asset].to_dict(), []
        for name, (lowest, highest) in _POSSIBLE.items():
            if pd.notna(cell := given[name].iloc[asset]) and not lowest <= figures[name] <= highest:
                figures[name] = np.nan
                faults.append(f"its {name} of {cell} is not from {lowest} to {highest}; check its units")
        yield Line(
            features[~(to_days(features["inspected_on"]) < replaced[asset])],
            figures,
            installed[asset],
            faults,
        )


def trace_line(line: Line, warnings: list[str]) -> DefectHistory | None:
    """Align and match a line's runs; None if it has had none."""
    runs = split_runs(line.features, warnings)
    diameter = float(np.nan_to_num(line.figures["diameter_mm"], nan=_USUAL_DIAMETER_MM))
    return trace_defects(runs, diameter) if runs else None


def inspect_line(line: Line, config: CorrosionConfig) -> InspectedLine | None:
    """Assess a line's defects; None if it has had no run."""
    warnings = list(line.faults)
    history = trace_line(line, warnings)
    if history is None:
        return None
    defects = _with_steel(history.defects, history, line)
    history = replace(history, defects=defects)
    depth, maop = defects["depth_pct"].to_numpy(), line.figures["maop_mpa"]
    curve = _burst_curve(defects, line, config)
    warnings += _gaps(defects, line, curve)
    for comparison in history.comparisons[:1]:
        lost = _with_steel(comparison.unexplained, history, line)
        limit = np.fmin(_limit_depth(_burst_curve(lost, line, config), maop, config), DEEP_PCT)
        if len(lost := lost[lost["depth_pct"] >= limit]):
            worst = lost.loc[lost["depth_pct"].idxmax()]
            warnings.append(
                f"no later run lists {len(lost):,} of the deep defects of {comparison.run.name}, and no "
                f"repair or new pipe explains it; check the deepest, of {worst['depth_pct']:.0f}% at "
                f"{worst['distance_m']:,.1f} m"
            )
    return InspectedLine(
        history,
        config,
        line.installed_day,
        maop,
        curve.pressure(depth),
        _limit_depth(curve, maop, config),
        np.fmin(curve.depth_at(maop), 100),
        warnings,
    )


def _with_steel(defects: pd.DataFrame, history: DefectHistory, line: Line) -> pd.DataFrame:
    """Fill in walls and strengths that a defect's own tally lacks: from another run's, then the register."""
    filled = {}
    for name in ("wall_mm", "smys_mpa"):
        values = defects[name].to_numpy()
        for run in reversed(history.runs) if np.isnan(values).any() else ():
            known = run.features[run.features[name] > 0]
            if len(known) and run.is_comparable:
                here, there = defects["distance_m"].to_numpy(), run.place(known["distance_m"].to_numpy())
                order = np.argsort(there)
                # A weld's row may describe the joint on either side of it, so the weaker neighbour counts.
                after = np.searchsorted(there[order], here)
                sides = known[name].to_numpy()[order][np.clip([after - 1, after], 0, len(known) - 1)]
                is_near = np.abs(there[order][nearest(there[order], here)] - here) < 25
                values = np.where(np.isnan(values) & is_near, sides.min(axis=0), values)
        filled[name] = np.where(np.isnan(values), line.figures[name], values)
    return defects.assign(**filled)


def _burst_curve(defects: pd.DataFrame, line: Line, config: CorrosionConfig) -> BurstCurve:
    wall, length, smys = defects[["wall_mm", "length_mm", "smys_mpa"]].to_numpy().T
    # The register's tensile strength is that of its own grade, and not of a weaker joint.
    uts = np.where(smys < 0.98 * line.figures["smys_mpa"], np.nan, line.figures["uts_mpa"])
    length = np.where(length > 0, length, np.inf)
    return BurstCurve.of(
        config.method, line.figures["diameter_mm"], wall, length, smys, uts, config.flow_stress
    )


def _limit_depth(curve: BurstCurve, maop: float, config: CorrosionConfig) -> Floats:
    return np.fmin(curve.depth_at(config.safety_factor * maop), config.depth_limit_pct)


def _gaps(defects: pd.DataFrame, line: Line, curve: BurstCurve) -> Iterator[str]:
    """Say what could not be assessed, and what was assumed instead."""
    if count := defects["depth_pct"].isna().sum():
        yield f"{count:,} defects have no depth, so they are NOT assessed"
    if count := (~(defects["length_mm"] > 0)).sum():
        yield f"{count:,} defects have no length, so they are taken to be very long"
    if count := np.isnan(curve.sound_mpa * line.figures["maop_mpa"]).sum():
        lacking = [name for name in LINE_ATTRIBUTES if np.isnan(line.figures[name])]
        lacking += [name for name in ("wall_mm", "smys_mpa") if defects[name].isna().any()]
        yield f"without {' and '.join(lacking)}, {count:,} defects are judged by depth alone, NOT by pressure"
