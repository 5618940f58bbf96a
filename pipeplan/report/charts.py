"""Draw the report's charts, each as an SVG image of its own."""

import base64
import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import matplotlib
import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from pipeplan.report.formatting import show

BLUE, ORANGE, GREY = "#1f5f99", "#c8581b", "#66707a"
_MOST_POINTS = 300
_MONTHS = "JFMAMJJASOND"
_STYLE: Any = {
    "svg.fonttype": "none",
    "svg.hashsalt": "pipeplan",
    "text.parse_math": False,  # a name such as $x$ is text
    "font.family": "sans-serif",
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
}


@dataclass(frozen=True)
class Chart:
    caption: str
    image: str  # a data URL


@dataclass
class ChartCollector:
    """Collects charts until they have used up their share of the page's size, and counts the rest."""

    bytes_left: int
    left_out: int = 0
    _drawn: list[Chart] = field(default_factory=list)

    def take(self) -> list[Chart]:
        """Return the charts drawn since the last call."""
        drawn, self._drawn = self._drawn, []
        return drawn

    def has_room(self) -> bool:
        """Return whether another chart fits, and count it as left out if not."""
        self.left_out += self.bytes_left <= 0
        return self.bytes_left > 0

    @contextmanager
    def axes(self, caption: str, x_label: str, y_label: str, left: float = 0.19) -> Iterator[Any]:
        """Yield matplotlib axes to draw on, and collect the chart at the end of the block."""
        with self.figure(caption, 4.4, 2.9) as figure:
            axes = figure.add_axes((left, 0.17, 0.97 - left, 0.72), xlabel=x_label, ylabel=y_label)
            for axis in (axes.xaxis, axes.yaxis):
                axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 2.5, 5, 10]))
                axis.set_major_formatter(FuncFormatter(_tick))
            yield axes
            if axes.get_legend_handles_labels()[1]:
                axes.legend(
                    loc="lower right", bbox_to_anchor=(1.02, 1), ncols=4, borderaxespad=0, columnspacing=1
                )

    @contextmanager
    def figure(self, caption: str, width: float, height: float) -> Iterator[Figure]:
        """Yield a matplotlib figure of so many inches, and collect it at the end of the block."""
        with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
            # The browser draws the text, with fonts of its own.
            warnings.filterwarnings("ignore", "Glyph .* missing")
            figure = Figure(figsize=(width, height))
            yield figure
            svg = io.BytesIO()
            figure.savefig(svg, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))
        self._drawn.append(
            Chart(caption, "data:image/svg+xml;base64," + base64.b64encode(svg.getvalue()).decode())
        )
        self.bytes_left -= len(self._drawn[-1].image)


def draw_by_age(
    collector: ChartCollector, caption: str, points: pd.DataFrame, x_label: str, y_label: str
) -> None:
    """Draw an observed curve over age, with its 95% limits, against the fitted one."""
    if not collector.has_room():
        return
    points = _thinned(points)
    with collector.axes(caption, x_label, y_label) as axes:
        axes.fill_between(
            points["x"], points["lower_95"], points["upper_95"], color=GREY, alpha=0.2, linewidth=0
        )
        axes.plot(points["x"], points["observed"], color=GREY, label="Observed, with 95% limits")
        axes.plot(points["x"], points["expected"], color=BLUE, label="Fitted")
        axes.set_ylim(bottom=0)


def draw_counts(collector: ChartCollector, caption: str, counts: pd.DataFrame, by_month: bool) -> None:
    """Draw `observed` and `expected` failures, indexed by year or by month of the year."""
    if not collector.has_room():
        return
    with collector.axes(caption, "Month" if by_month else "Year", "Failures") as axes:
        axes.bar(counts.index, counts["observed"], color=GREY, alpha=0.45, label="Observed")
        axes.plot(counts.index, counts["expected"], ".-", color=BLUE, label="Fitted")
        if by_month:
            axes.set_xticks(range(1, 13), list(_MONTHS))
        else:
            _mark_years(axes)


def draw_effects(collector: ChartCollector, caption: str, effects: pd.DataFrame, x_label: str) -> None:
    """Draw a forest plot of rate ratios. `effects` has `label`, `estimate` and its 95% limits."""
    if not collector.has_room():
        return
    change = 100 * (effects[["estimate", "lower_95", "upper_95"]] - 1)
    with collector.axes(caption, x_label, "", left=0.33) as axes:
        rows = -np.arange(len(effects))
        axes.axvline(0, color=GREY, linewidth=0.8)
        axes.hlines(rows, change["lower_95"], change["upper_95"], color=BLUE, label="95% limits")
        axes.plot(change["estimate"], rows, "o", color=BLUE, label="Estimate")
        axes.set_yticks(rows, [show(label)[:22] for label in effects["label"]])
        axes.set_ylim(rows[-1] - 0.7, 0.7)


def draw_curve(collector: ChartCollector, points: pd.DataFrame, currency: str) -> None:
    """Draw one asset's cost curve or trend of readings, from its rows of `current_curves`."""
    if not collector.has_room():
        return
    first = points.iloc[0]
    series = {name: _thinned(rows) for name, rows in points.groupby("series")}
    y_label = first["y_label"] + (f" ({currency})" if currency and "cost" in series else "")
    with collector.axes(
        f"{first['asset_id']}: {first['title']} ({first['policy']})", first["x_label"], show(y_label)
    ) as axes:
        if (window := series.get("window")) is not None:
            axes.axvspan(
                window["x"].min(), window["x"].max(), color=ORANGE, alpha=0.15, linewidth=0, label="Window"
            )
        for name, marks, colour, label in (
            ("reading", ".", GREY, "Readings"),
            ("cost", "-", BLUE, "Expected cost"),
            ("fitted", "-", BLUE, "Trend"),
            ("limit", "--", ORANGE, "Limit"),
        ):
            if name in series:
                size = 2.5 if len(series[name]) > 12 else 9  # or the trend hides a few readings
                axes.plot(
                    series[name]["x"], series[name]["y"], marks, color=colour, label=label, markersize=size
                )
        if (optimum := series.get("optimum")) is not None:
            # A target or a tolerance sets a date that need not be the cheapest.
            is_cheapest = "cost" in series and optimum["y"].iloc[0] <= 1.001 * series["cost"]["y"].min()
            mark = "Optimum" if is_cheapest else "Due"
            axes.axvline(
                optimum["x"].iloc[0],
                color=ORANGE,
                linewidth=1,
                label=mark,
            )


def draw_forecast(collector: ChartCollector, years: pd.DataFrame, currency: str) -> None:
    """Draw the expected spending, jobs and failures, by the year in which each twelve months start."""
    x_label = f"Year (each from {years['starts_on'].iloc[0]:%d %B})"
    if years[["work_cost", "failure_cost"]].sum().sum() > 0:
        with collector.axes(
            "Expected spending", x_label, f"Spending ({show(currency) or 'your currency'})"
        ) as axes:
            work = years["work_cost"].fillna(0)
            axes.bar(years.index, work, color=BLUE, label="Planned work")
            axes.bar(
                years.index, years["failure_cost"].fillna(0), bottom=work, color=ORANGE, label="Failures"
            )
            _mark_years(axes)
    for column, words, colour in (
        ("jobs", "Planned jobs", BLUE),
        ("expected_failures", "Expected failures", ORANGE),
    ):
        if years[column].sum() > 0:
            with collector.axes(words, x_label, f"{words} a year") as axes:
                axes.bar(years.index, years[column].fillna(0), color=colour)
                _mark_years(axes)


def _mark_years(axes: Any) -> None:
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda year, _: f"{year:.0f}"))


def _tick(value: float, _: Any) -> str:
    return f"{value / 1e6:,.10g}m" if abs(value) >= 1e6 else f"{round(value, 12):,.7g}"


def _thinned(points: pd.DataFrame) -> pd.DataFrame:
    return points.iloc[np.unique(np.linspace(0, len(points) - 1, _MOST_POINTS).round().astype(int))]
