"""Find the global minimum of many costs at once: a grid in ln(time), then golden section in each dip."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from pipeplan.arrays import Floats, Ints

# Given the positions of m assets, their cost as a function of times whose last axis is those assets.
type CostOf = Callable[[Ints], Callable[[Floats], Floats]]

_GOLDEN = (np.sqrt(5) - 1) / 2
_CHUNK_POINTS = 60_000
_MOST_DIPS = 8
# Costs that differ by less than these shares differ by rounding, and by the error of quadrature.
_ROUNDING, _QUADRATURE_ERROR = 1e-11, 1e-9


def least_cost_time(
    cost_of: CostOf, shortest: Floats, longest: Floats, log_step: Floats, to_beat: Floats
) -> Floats:
    """Find each asset's time of least cost (n,); inf where no local minimum costs less than `to_beat`.

    Every minimum from `shortest` to `longest` is seen if `log_step` resolves it. An end of the range is
    no minimum unless the cost rises beyond it too.
    """
    best, least = np.full(len(shortest), np.inf), to_beat * (1 - _QUADRATURE_ERROR)
    with np.errstate(all="ignore"):
        first = np.log(shortest) - 2 * log_step
        points = np.ceil((np.log(longest) - first) / log_step) + 3
        for chunk in _chunks(np.where(np.isfinite(points) & (shortest <= longest), points, 0).astype(int)):
            grid = first[chunk] + log_step[chunk] * np.arange(points[chunk].max())[:, None]
            costs = cost_of(chunk)(np.exp(grid))
            dips = np.where(np.arange(len(grid))[:, None] < points[chunk] - 1, dip_costs(costs), np.inf)
            for _ in range(_MOST_DIPS):
                columns = np.flatnonzero(np.isfinite(dips).any(axis=0))
                if not columns.size:
                    break
                row, assets = dips[:, columns].argmin(axis=0), chunk[columns]
                dips[row, columns] = np.inf
                time, cost = _refine(cost_of(assets), grid[row, columns], log_step[assets])
                better = cost < least[assets]
                best[assets[better]], least[assets[better]] = time[better], cost[better]
    return best


def dip_costs(costs: Floats) -> Floats:
    """Keep the local minima along the first axis of a table. Its ends and all else become inf."""
    left, middle, right = costs[:-2], costs[1:-1], costs[2:]
    dips = np.full(costs.shape, np.inf)
    distinct = np.maximum(left, right) > middle + _ROUNDING * np.abs(middle)
    dips[1:-1] = np.where((middle < left) & (middle <= right) & distinct, middle, np.inf)
    return dips


def golden_section(
    function: Callable[[Floats], Floats], low: Floats, high: Floats, steps: int
) -> tuple[Floats, Floats]:
    """Narrow each bracket on a minimum, by a factor of 0.618 a step. Returns its place and its value."""
    inner = low + _GOLDEN * (high - low)
    least = function(inner)
    for _ in range(steps):
        reach = _GOLDEN * (high - low)
        trial = np.where(inner - low > high - inner, high - reach, low + reach)
        value = function(trial)
        better = value < least
        inner, dropped = np.where(better, trial, inner), np.where(better, inner, trial)
        least = np.minimum(value, least)
        low, high = np.where(dropped < inner, dropped, low), np.where(dropped < inner, high, dropped)
    return inner, least


def _refine(cost: Callable[[Floats], Floats], log_time: Floats, step: Floats) -> tuple[Floats, Floats]:
    """Find the minimum within a step of each time, and its cost: by golden section, then a parabola."""
    centre, middle = golden_section(lambda at: cost(np.exp(at)), log_time - step, log_time + step, 8)
    gap = step / 200
    left, right = cost(np.exp(centre - gap)), cost(np.exp(centre + gap))
    vertex = centre + gap * (left - right) / (left - 2 * middle + right) / 2
    vertex = np.where(np.abs(vertex - centre) < step, vertex, centre)
    least = cost(np.exp(vertex))
    return np.exp(np.where(least < middle, vertex, centre)), np.fmin(least, middle)


def _chunks(points: Ints) -> Iterator[Ints]:
    """Split the assets that have a grid into groups of like grids and of bounded size."""
    order = np.argsort(-points, kind="stable")[: np.count_nonzero(points)]
    while order.size:
        size = max(_CHUNK_POINTS // points[order[0]], 1)
        yield order[:size]
        order = order[size:]


def distinct_rows(columns: Sequence[np.ndarray]) -> tuple[Ints, Ints]:
    """Find one position for each distinct row of a table, and which of those each row equals."""
    count = len(columns[0])
    varying = [column for column in columns if (column != column[:1]).any()]
    if not varying:
        return np.arange(min(count, 1)), np.zeros(count, dtype=int)
    order = np.lexsort(varying)
    starts = np.append(True, np.any([column[order][1:] != column[order][:-1] for column in varying], axis=0))
    kind = np.empty(count, dtype=int)
    kind[order] = np.cumsum(starts) - 1
    return order[starts], kind
