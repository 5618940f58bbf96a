"""Match the metal losses of two aligned runs, by distance and clock position.

How far apart two tools put one defect is learnt from the runs themselves, and so are a tool that was
turned or that counts the clock the other way, and whether a vendor gives a defect's edge or its middle.
"""

from dataclasses import dataclass, replace
from itertools import product

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components, min_weight_full_bipartite_matching
from scipy.spatial import cKDTree

from pipeplan.arrays import Bools, Floats, Ints
from pipeplan.models.corrosion.weld_alignment import nearest

_CANDIDATES = 6
# Standard deviations to start from, and their least: along the pipe in metres, and around it in hours.
_ALONG, _LEAST_ALONG, _AROUND, _LEAST_AROUND = 0.15, 0.03, 0.5, 0.2
_GATE = 4.5  # standard deviations
_ENOUGH_PAIRS = 15
_BATCH = 2_000


@dataclass(frozen=True)
class Defects:
    """Metal losses on one odometer. NaN is a clock, size or depth that is not known."""

    distance_m: Floats
    clock: Floats
    length_m: Floats  # negative where the tool travelled against the odometer
    width_hours: Floats
    depth_pct: Floats

    def __len__(self) -> int:
        return len(self.distance_m)


@dataclass(frozen=True)
class Matches:
    """Pairs of positions, one to one."""

    earlier: Ints
    later: Ints
    within_earlier: Bools  # of each later defect: it has no match, but lies inside an earlier cluster
    within_later: Bools  # of each earlier defect, likewise


def match_defects(earlier: Defects, later: Defects) -> Matches:
    """Find which defects of two runs are the same. A cluster's match is the deepest defect inside it."""
    if not len(earlier) or not len(later):
        none = np.empty(0, np.int64)
        return Matches(none, none, np.zeros(len(later), bool), np.zeros(len(earlier), bool))
    a, b = _calibrated(earlier, later)
    near_i, near_j = _candidates(a, b)
    along, around = b.distance_m[near_j] - a.distance_m[near_i], _turn(b.clock[near_j] - a.clock[near_i])
    # Two tools that box a defect differently put its middle in different places.
    slack = [
        0.3 * np.nan_to_num(np.abs(theirs[near_j] - ours[near_i]))
        for ours, theirs in ((a.length_m, b.length_m), (a.width_hours, b.width_hours))
    ]
    sizes = [
        np.log((theirs[near_j] + least) / (ours[near_i] + least))
        for ours, theirs, least in (
            (a.length_m, b.length_m, 0.005),
            (a.width_hours, b.width_hours, 0.03),
            (a.depth_pct, b.depth_pct, 10),
        )
    ]
    spreads, unlike = [_ALONG, _AROUND], np.zeros(len(near_i))
    for last in (False, False, True):
        x, y = (np.hypot(spread, extra) for spread, extra in zip(spreads, slack, strict=True))
        squares = (along / x) ** 2 + np.nan_to_num((around / y) ** 2, nan=2.0)
        cost = 5 * np.log1p(squares / 8) + np.log(x * y / np.prod(spreads)) + unlike
        allowed = np.flatnonzero(squares < _GATE**2)
        pairs = allowed[(_assign if last else _mutual_best)(near_i[allowed], near_j[allowed], cost[allowed])]
        if len(pairs) >= _ENOUGH_PAIRS:
            spreads = [max(_spread(along[pairs]), _LEAST_ALONG), max(_spread(around[pairs]), _LEAST_AROUND)]
            unlike = np.sum([_size_cost(ratio, pairs) for ratio in sizes], axis=0)
    i, j = near_i[pairs], near_j[pairs]
    j, within_earlier = _deepest_inside(a, b, i, j, near_i, near_j)
    i, within_later = _deepest_inside(b, a, j, i, near_j, near_i)
    return Matches(i, j, within_earlier, within_later)


def _turn(hours: Floats) -> Floats:
    """Reduce differences of clock position to −6 up to 6 hours."""
    return (hours + 6) % 12 - 6


def _spread(errors: Floats) -> float:
    """Estimate a standard deviation about zero that wrong pairs do not widen."""
    known = np.abs(errors[~np.isnan(errors)])
    return 1.48 * float(np.median(known)) if len(known) else 0.0


def _size_cost(log_ratio: Floats, pairs: Ints) -> Floats:
    """Price a difference of size by how well sizes agree in the pairs so far. A cluster may be any size."""
    known = log_ratio[pairs][~np.isnan(log_ratio[pairs])]
    centre = np.median(known) if len(known) else 0.0
    squares = ((log_ratio - centre) / max(_spread(known - centre), 0.15)) ** 2
    return np.nan_to_num(np.minimum(2 * np.log1p(squares / 3), 3.0))


def _calibrated(a: Defects, b: Defects) -> tuple[Defects, Defects]:
    """Give both runs' defects their middles, and the earlier ones the later tool's clock."""
    order = np.argsort(b.distance_m)
    j = order[nearest(b.distance_m[order], a.distance_m)]
    i = np.flatnonzero(np.abs(b.distance_m[j] - a.distance_m) < 3 * _ALONG)
    j = j[i]
    is_reversed = bool((a.length_m < 0).any() != (b.length_m < 0).any())
    clock = _aligned_clock(a.clock, a.clock[i], b.clock[j], is_reversed)
    alike = ~(np.abs(_turn(b.clock[j] - clock[i])) > 2 * _AROUND)
    i, j = i[alike], j[alike]

    def middles(defects: Defects, share: float) -> Floats:
        return defects.distance_m + share * np.nan_to_num(defects.length_m)

    def errors(shares: tuple[float, ...]) -> Floats:
        return middles(b, shares[1])[j] - middles(a, shares[0])[i]

    shares: tuple[float, ...] = (0.5, 0.5)
    shift = 0.0
    if len(i) >= _ENOUGH_PAIRS:
        shares = min(product((0.5, 0.0), repeat=2), key=lambda s: np.minimum(np.abs(errors(s)), 0.2).sum())
        shift = float(np.median(errors(shares)))
    return (
        replace(a, distance_m=middles(a, shares[0]) + shift, clock=clock, length_m=np.abs(a.length_m)),
        replace(b, distance_m=middles(b, shares[1]), length_m=np.abs(b.length_m)),
    )


def _aligned_clock(clock: Floats, ours: Floats, theirs: Floats, is_reversed: bool) -> Floats:
    """Turn and mirror clock positions, where the neighbours `ours` and `theirs` clearly agree better so."""
    options: list[tuple[float, int, float]] = []
    for sign in (-1, 1) if is_reversed else (1, -1):
        turns = (theirs - sign * ours)[~np.isnan(theirs - ours)]
        counts = np.bincount(np.rint(4 * turns).astype(int) % 48, minlength=48)
        near = np.sum([np.roll(counts, step) for step in range(-2, 3)], axis=0)
        for quarter in (0, int(near.argmax())):
            # The usual way round, unturned, is given up only for more than chance would bring.
            doubt = bool(quarter) * 3 + (bool(options) and not is_reversed) * 2
            residuals = _turn(turns - quarter / 4)
            close = residuals[np.abs(residuals) < 1]
            turn = quarter / 4 + (np.median(close) if len(close) >= _ENOUGH_PAIRS else 0.0)
            options.append((near[quarter] - doubt * np.sqrt(near[quarter]) / 2, sign, float(turn)))
    _, sign, turn = max(options, key=lambda option: option[0])
    return (sign * clock + turn) % 12


def _candidates(a: Defects, b: Defects) -> tuple[Ints, Ints]:
    """List each defect's nearest few in the other run."""

    def points(defects: Defects) -> Floats:
        angle, radius = defects.clock * np.pi / 6, 6 / np.pi / _AROUND
        around = [np.nan_to_num(radius * wave(angle)) for wave in (np.cos, np.sin)]
        return np.column_stack([defects.distance_m / _ALONG, *around])

    found = []
    for own, other in ((a, b), (b, a)):
        _, near = cKDTree(points(other)).query(points(own), k=_CANDIDATES, distance_upper_bound=20)
        rows, columns = np.nonzero(near < len(other))
        found.append((rows, near[rows, columns]))
    keys = np.unique(np.concatenate([found[0][0] * len(b) + found[0][1], found[1][1] * len(b) + found[1][0]]))
    return np.divmod(keys, len(b))


def _mutual_best(i: Ints, j: Ints, cost: Floats) -> Ints:
    """Return the positions of the pairs that are the cheapest of both their defects."""
    order = np.argsort(cost, kind="stable")
    best_of_i, best_of_j = (np.unique(side[order], return_index=True)[1] for side in (i, j))
    return order[np.intersect1d(best_of_i, best_of_j)]


def _assign(i: Ints, j: Ints, cost: Floats) -> Ints:
    """Return the positions of the one-to-one pairs of least total cost, a few neighbourhoods at a time."""
    if not len(i):
        return i
    rows = int(i.max()) + 1
    size = rows + int(j.max()) + 1
    links = coo_array((np.ones(len(i)), (i, j + rows)), shape=(size, size))
    neighbourhood = connected_components(links, directed=False)[1][i]
    order = np.argsort(neighbourhood, kind="stable")
    starts = np.searchsorted(neighbourhood[order], neighbourhood[order][_BATCH::_BATCH])
    chosen = []
    for batch in filter(len, np.split(order, starts)):
        own, other = (np.unique(side[batch], return_inverse=True)[1] for side in (i, j))
        count, columns = own.max() + 1, other.max() + 1
        # Each earlier defect has a column of its own, which stands for no match.
        weights = np.concatenate([1 + np.minimum(cost[batch], 8.9), np.full(count, 10.0)])
        places = np.concatenate([own, np.arange(count)]), np.concatenate([other, columns + np.arange(count)])
        graph = coo_array((np.rint(1000 * weights), tuple(side.astype(np.int32) for side in places)))
        chosen.append(batch[min_weight_full_bipartite_matching(graph.tocsr())[1][own] == other])
    return np.concatenate(chosen)


def _deepest_inside(
    boxes: Defects, pits: Defects, i: Ints, j: Ints, near_i: Ints, near_j: Ints
) -> tuple[Ints, Bools]:
    """Give each matched cluster the deepest pit inside it, and mark the other unmatched pits inside one."""
    partner, is_free = np.full(len(boxes), -1), np.ones(len(pits), dtype=bool)
    partner[i], is_free[j] = j, False
    inside = (
        (np.abs(pits.distance_m[near_j] - boxes.distance_m[near_i]) < boxes.length_m[near_i] / 2)
        & (np.abs(_turn(pits.clock[near_j] - boxes.clock[near_i])) < boxes.width_hours[near_i] / 2)
        & ((boxes.length_m * boxes.width_hours)[near_i] > 3 * (pits.length_m * pits.width_hours)[near_j])
    )
    within = np.zeros(len(pits), dtype=bool)
    within[near_j[inside]] = True
    deeper = inside & is_free[near_j] & (partner[near_i] >= 0)
    deeper &= pits.depth_pct[near_j] > pits.depth_pct[partner[near_i]]
    box, pit = near_i[deeper], near_j[deeper]
    best = _mutual_best(box, pit, -pits.depth_pct[pit])
    within[partner[box[best]]] = True
    partner[box[best]] = pit[best]
    within[partner[i]] = False
    return partner[i], within
