"""The plots, date limits and reasons for no date that leak_loss and performance_drift share."""

from collections.abc import Sequence

import numpy as np

from pipeplan.arrays import Bools, Floats, Ints
from pipeplan.models.growth_curves import FORMS
from pipeplan.models.trend_detection import FEWEST_READINGS, FittedGrowth
from pipeplan.planning.core.proposal import Curve
from pipeplan.planning.core.sentences import Text, choose

MOST_CURVES = 12
# Growth on the edge of significance comes and goes with each reading. Once it has given a date, the date
# stands until the evidence is weaker than this.
SUSPECTING_SIGNIFICANCE = 0.25


def form_names(form: Ints) -> Text:
    return np.array(FORMS)[form]


def date_limits(times: Floats, start: Floats, anchor: Floats) -> tuple[Floats, Floats]:
    """Turn a trend's confidence limits into a proposal's `interval_limits`.

    `times` (3, n) are the date and its limits, from `start`. A row with no date counts from its anchor.
    """
    low, high = times[1:] + np.where(np.isfinite(times[0]), 0.0, np.nan_to_num(start - anchor))
    return low, high


def why_undated(enough: Bools, grows: Bools, readings: str, steady: Text, slow: str) -> Text:
    """Say why an asset has no date, without figures, so that new readings leave the words as they are."""
    too_few = f"It has too few {readings} to show a trend; {FEWEST_READINGS} are needed."
    beyond = f"{slow} within the time that its readings can predict, so it has no date yet."
    return choose(enough, choose(grows, beyond, steady), too_few)


def undated_summary(enough: Bools, grows: Bools, steady: str, slow: str) -> Text:
    """Give the summary's cause for an asset with no date."""
    too_few = "it has too few readings to show a trend"
    return choose(enough, choose(grows, f"{slow}, but too slowly to date", steady), too_few)


def trend_plots(
    trend: FittedGrowth,
    assets: Ints,
    due: Floats,
    limit: Floats,
    per_unit: Floats,
    labels: tuple[str, str, str],
    absolute_from: Floats | None = None,
) -> list[tuple[float, Curve]]:
    """Plot the assets that fall due soonest in their lives, each paired with that time.

    `labels` are the title and the names of the x and y axes. With `absolute_from`, the day from which each
    asset's times count, readings are drawn as read, and those due soonest on the calendar are chosen.
    """
    drawn, urgency = [], due if absolute_from is None else absolute_from + due
    for index in np.argsort(urgency, kind="stable")[:MOST_CURVES]:
        base = 0.0 if absolute_from is None else trend.baseline[index]
        first, last = trend.times[[0, -1], index]
        end = max(last, 1.05 * due[index]) if np.isfinite(due[index]) else 2 * last - first
        line, factor = np.linspace(first, end, 40), per_unit[index]
        series = {
            "reading": (trend.times[1:-1, index], factor * (base + trend.values[1:-1, index])),
            "fitted": (line, factor * (base + trend.curves.take(np.array([index])).value(line))),
            "limit": (line[[0, -1]], np.full(2, factor * (base + limit[index]))),
            "optimum": (due[[index]], np.zeros(1)),
        }
        drawn.append((float(urgency[index]), Curve(int(assets[index]), *labels, series)))
    return drawn


def most_urgent_plots(drawn: Sequence[tuple[float, Curve]]) -> tuple[Curve, ...]:
    """Keep the plots that fall due soonest, one for each asset."""
    chosen: dict[int, Curve] = {}
    for _, curve in sorted(drawn, key=lambda pair: pair[0]):
        chosen.setdefault(curve.asset, curve)
    return tuple(chosen.values())[:MOST_CURVES]
