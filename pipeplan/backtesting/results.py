"""A backtest's scores, as JSON and as text."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from datetime import date
from typing import Any

from pipeplan.backtesting.last_inspection import LINE_LEGEND, LineScores
from pipeplan.backtesting.rolling import ROLLING_LEGEND, RollingScores
from pipeplan.backtesting.scores import Ranking


@dataclass(frozen=True)
class Scores:
    assets: int
    caught: float
    area: float
    predicted: float  # in normal weather, as the plan predicts
    predicted_given_weather: float
    actual: int
    monthly_deviance: float  # given the observed weather
    months: int
    oldest_first: Ranking
    past_failures_first: Ranking
    constant_rate_predicted: float
    constant_rate_deviance: float

    def lines(self) -> list[str]:
        rankings = {
            "Model": Ranking(self.caught, self.area),
            "Oldest first": self.oldest_first,
            "Past failures first": self.past_failures_first,
        }
        return [
            f"  {'Ranking':<22}{'Caught':>7}{'Area':>7}",
            *(f"  {name:<22}{score.caught:7.3f}{score.area:7.3f}" for name, score in rankings.items()),
            f"  Failures: {self.predicted:,.0f} predicted, {self.actual:,} actual "
            f"({self.predicted / self.actual - 1:+.0%}); "
            f"{self.predicted_given_weather:,.0f} given the weather, "
            f"{self.constant_rate_predicted:,.0f} at a constant rate.",
            f"  Monthly deviance over {self.months} months: {self.monthly_deviance:,.0f} given the weather, "
            f"{self.constant_rate_deviance:,.0f} at a constant rate.",
        ]


@dataclass(frozen=True)
class Backtest:
    cut: date
    until: date
    overall: Scores | None  # of the classes with dated failures, if there are any
    classes: Mapping[str, Scores]
    notes: Sequence[str]
    rolling: Mapping[str, RollingScores] = field(default_factory=dict)
    lines: Mapping[str, LineScores] = field(default_factory=dict)  # of inspected lines, by asset_id

    def to_json(self) -> dict[str, Any]:
        return {
            "cut": self.cut.isoformat(),
            "until": self.until.isoformat(),
            **(asdict(self.overall) if self.overall else {}),
            "classes": {name: asdict(scores) for name, scores in self.classes.items()},
            "rolling": {name: asdict(scores) for name, scores in self.rolling.items()},
            "lines": {name: asdict(scores) for name, scores in self.lines.items()},
            "notes": list(self.notes),
        }

    def text(self) -> str:
        parts = ["\n".join(part) for part in (self._one_cut(), self._rolling(), self._lines()) if part]
        return "\n".join(["\n\n".join(parts), *self.notes])

    def _lines(self) -> list[str]:
        lines = []
        for name, scores in self.lines.items():
            earlier = "the run" if scores.earlier_runs == 1 else f"the {scores.earlier_runs} runs"
            lines += [
                f"{name}: the run of {scores.inspected_on}, from {earlier} before it",
                *scores.lines(),
                "",
            ]
        return [*lines, LINE_LEGEND] if lines else []

    def _one_cut(self) -> list[str]:
        if self.overall is None:
            return []
        lines = [f"Fitted on the records before {self.cut}, and scored on those before {self.until}."]
        sections = list(self.classes.items())
        for name, scores in sections + [("All classes", self.overall)] * (len(sections) > 1):
            lines += ["", f"{name}: {scores.assets:,} assets", *scores.lines()]
        legend = "Caught is the share of the failures in the riskiest 10% of the length, or of the assets."
        return [*lines, "", legend]

    def _rolling(self) -> list[str]:
        if not self.rolling:
            return []
        lines = [f"Fitted afresh each year from {self.cut}, and scored on the year that followed."]
        for name, scores in self.rolling.items():
            cuts = f"{len(scores.cuts)} cut{'s' * (len(scores.cuts) > 1)}"
            heading = (
                f"{name}: {scores.overall.actual:,} failures in {scores.overall.cells:,} cells, over {cuts}"
            )
            lines += ["", heading, *scores.lines()]
        return [*lines, "", ROLLING_LEGEND]
