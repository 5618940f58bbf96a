"""Scores of each year's forecast by asset and cause, over rolling cuts."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pipeplan.backtesting.cells import BASELINE_MEMORIES
from pipeplan.backtesting.scores import poisson_deviance

# The limits of a smaller count are so coarse that they hold far more than 90% of it.
LARGE_COUNT = 5
_METHODS = {
    "last_year": "Last year",
    "smoothing": f"Smoothing (memory {BASELINE_MEMORIES['smoothing']})",
    "all_years": "All years alike",
}
ROLLING_LEGEND = (
    "A cell is an asset, a cause and a year. Deviance is the mean Poisson deviance of a cell, and less is "
    "better.\nError is the absolute errors over the failures. Covered is the share within the 90% limits, of "
    f"the cells that\nexpect {LARGE_COUNT} failures or more."
)


@dataclass(frozen=True)
class Accuracy:
    """How near one method's forecasts came. The two shares are None where nothing failed."""

    predicted: float
    deviance: float
    error: float | None
    predicted_over_actual: float | None

    @classmethod
    def of(cls, cells: pd.DataFrame, column: str) -> Accuracy:
        actual, predicted = cells["actual"].to_numpy(), cells[column].to_numpy()
        total, deviance = float(predicted.sum()), poisson_deviance(actual, predicted) / len(cells)
        if not (failures := float(actual.sum())):
            return cls(total, deviance, None, None)
        return cls(total, deviance, float(np.abs(predicted - actual).sum()) / failures, total / failures)


@dataclass(frozen=True)
class CellScores:
    """The scores of some cells, for the model and for each simple rule."""

    cells: int
    actual: int
    model: Accuracy
    baselines: Mapping[str, Accuracy]
    large_cells: int
    coverage: float | None  # of the large cells
    coverage_of_all: float

    @classmethod
    def of(cls, cells: pd.DataFrame) -> CellScores:
        inside = cells["actual"].between(cells["low_90"], cells["high_90"])
        large = cells["predicted"] >= LARGE_COUNT
        return cls(
            cells=len(cells),
            actual=int(cells["actual"].sum()),
            model=Accuracy.of(cells, "predicted"),
            baselines={name: Accuracy.of(cells, name) for name in BASELINE_MEMORIES},
            large_cells=int(large.sum()),
            coverage=float(inside[large].mean()) if large.any() else None,
            coverage_of_all=float(inside.mean()),
        )

    def line(self, label: str) -> str:
        deviances = (self.model, self.baselines["last_year"], self.baselines["smoothing"])
        return (
            f"  {label:<24}{self.model.predicted:>10,.0f}{self.actual:>9,}"
            + "".join(f"{each.deviance:>#11.3g}" for each in deviances)
            + _shown(self.coverage, 9, ".1%")
        )


@dataclass(frozen=True)
class RollingScores:
    """One class's scores over all cuts, at each cut, and for each cause."""

    overall: CellScores
    cuts: Mapping[str, CellScores]
    causes: Mapping[str, CellScores]

    @classmethod
    def of(cls, cells: pd.DataFrame) -> RollingScores:
        cuts, causes = (
            {str(key): CellScores.of(own) for key, own in cells.groupby(by)} for by in ("cut", "cause")
        )
        return cls(CellScores.of(cells), cuts, causes)

    def lines(self) -> list[str]:
        whole = self.overall
        methods = {"Model": whole.model} | {_METHODS[name]: each for name, each in whole.baselines.items()}
        lines = [f"  {'Forecast':<24}{'Deviance':>10}{'Error':>9}{'Predicted/actual':>18}"]
        lines += [
            f"  {name:<24}{each.deviance:>#10.3g}{_shown(each.error, 9, '.3f')}"
            + _shown(each.predicted_over_actual, 18, ".3f")
            for name, each in methods.items()
        ]
        large = (
            f", and {whole.coverage:.1%} of the {whole.large_cells:,} that expect {LARGE_COUNT} or more"
            if whole.large_cells
            else ""
        )
        lines.append(f"  The 90% limits hold {whole.coverage_of_all:.1%} of all cells{large}.")
        for title, parts in (("Cut", self.cuts), ("Cause", self.causes)):
            if len(parts) > 1:
                heads = f"{'Predicted':>10}{'Actual':>9}{'Deviance':>11}{'Last year':>11}{'Smoothing':>11}"
                lines += ["", f"  {title:<24}{heads}{'Covered':>9}"]
                lines += [scores.line(label) for label, scores in parts.items()]
        return lines


def _shown(value: float | None, width: int, form: str) -> str:
    return ("-" if value is None else format(value, form)).rjust(width)
