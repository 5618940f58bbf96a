"""Align two inspection runs by their girth welds, from the lengths of the joints alone.

Sequences of joints that look like no others give anchors, in either direction of travel. Between two
anchors whose welds agree, each weld takes its nearest. Elsewhere dynamic programming in a narrow band
chooses among matching a joint, skipping missed or added welds, and jumping over pipe that was replaced.
Time and memory grow about linearly with the welds. Distances are in metres.
"""

from bisect import bisect_left
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.spatial import cKDTree

from pipeplan.arrays import Bools, Floats, Ints

_MOST_QUERIES, _SURE_ANCHORS = 20_000, 6
# Log-likelihood ratios: a joint that agrees exactly, a weld skipped, and a jump.
_AGREES, _SKIP, _JUMP = 2.0, -1.0, -14.0
_STEPS = np.array([(p, q) for p in (1, 2, 3) for q in (1, 2, 3)])
_DRIFT = 0.005  # of an odometer, which lasts for many joints and so must not count against each
_WIDEST_BAND, _BLOCK_CELLS = 200, 200_000
_SAME_WELD_M, _LONGEST_EASY_GAP = 0.35, 60
# With few anchors or none, an alignment is believed only if this share of the joints then agree.
_CONVINCING_SHARE = 0.8


@dataclass(frozen=True)
class Alignment:
    """The welds that two runs share, as positions in each run's sorted welds, and the map that they give."""

    own: Ints
    other: Ints  # rising
    own_m: Floats
    other_m: Floats
    reversed: bool

    def __len__(self) -> int:
        return len(self.own)

    def convert(self, distance: Floats) -> Floats:
        """Convert this run's distances to the other's odometer."""
        sign = -1.0 if self.reversed else 1.0
        own, other, distance = sign * self.own_m, self.other_m, sign * distance
        closest = nearest(own, distance)
        from_weld = other[closest] + distance - own[closest]
        if len(own) < 2:
            return from_weld
        span = np.clip(np.searchsorted(own, distance) - 1, 0, len(own) - 2)
        # Pipe that changed its length was not stretched, so its features keep their place by a weld.
        alike = np.abs(np.diff(other) - np.diff(own)) < 1 + 0.02 * np.diff(own)
        inside = (distance >= own[0]) & (distance <= own[-1]) & alike[span]
        return np.where(inside, np.interp(distance, own, other), from_weld)


def align_welds(own: Floats, other: Floats) -> Alignment | None:
    """Align two runs' welds, each sorted and distinct. Return None if they have no pipe in common."""
    if min(len(own), len(other)) < 2:
        return None
    anchors = {False: _anchors(own, other)}
    if len(anchors[False][0]) < 50:
        anchors[True] = _anchors(-own[::-1], other)
    is_reversed = max(anchors, key=lambda backwards: len(anchors[backwards][0]))
    starts = [(is_reversed, anchors[is_reversed])]
    # So few anchors may be chance, as where the joints are all alike and two false welds agree.
    is_sure = len(anchors[is_reversed][0]) >= _SURE_ANCHORS
    for backwards, (i, j) in starts if is_sure else [(False, _by_odometer(own, other)), *starts]:
        ours = -own[::-1] if backwards else own
        if len(i):
            i, j = _fill(ours, other, i, j)
            if is_sure or _is_convincing(ours, other, i, j):
                i = len(own) - 1 - i if backwards else i
                return Alignment(i, j, own[i], other[j], backwards)
    return None


def nearest(ordered: Floats, values: Floats) -> Ints:
    """Return the position of the nearest of some sorted numbers to each value."""
    return np.searchsorted((ordered[1:] + ordered[:-1]) / 2, values)


def _anchors(a: Floats, b: Floats) -> tuple[Ints, Ints]:
    """Find pairs of welds in the middle of sequences of joints that match each other and nothing else."""
    fewest = min(len(a), len(b))
    width = 12 if fewest > 20_000 else 8 if fewest > 40 else 4
    none = np.empty(0, np.int64)
    if fewest < width + 3:
        return none, none
    ours, theirs = (sliding_window_view(np.diff(welds), width) for welds in (a, b))
    # A missed weld makes a striking joint, which would match any other missed weld.
    i = np.flatnonzero(ours.max(axis=1) < 1.6 * np.quantile(np.diff(a), 0.75))
    i = i[:: len(i) // _MOST_QUERIES + 1]
    # Most of the mean is taken out, as that is where an odometer's error of scale lies.
    ours, theirs = (joints - 0.8 * joints.mean(axis=1, keepdims=True) for joints in (ours[i], theirs))
    jitter = np.random.default_rng(0).normal(0, 1e-4, theirs.shape)  # equal points make the tree slow
    gaps, found = cKDTree(theirs + jitter).query(ours, k=2, eps=1.0 if fewest > 20_000 else 0.0)
    ratio = (gaps[:, 0] + 0.005) / (gaps[:, 1] + 0.005)
    clear = np.flatnonzero((ratio < 0.7) & (gaps[:, 0] < 0.8))
    clear = clear[np.lexsort((ratio[clear], i[clear] // width))]
    clear = clear[np.unique(i[clear] // width, return_index=True)[1]]
    i, j, ratio = i[clear] + width // 2, found[clear, 0] + width // 2, ratio[clear]
    supported = np.zeros(len(i), dtype=bool)
    for lag in (1, 2, 3):
        along, other = a[i[lag:]] - a[i[:-lag]], b[j[lag:]] - b[j[:-lag]]
        agree = (np.abs(along - other) < np.minimum(0.5 + 0.015 * along, 30)) & (i[lag:] - i[:-lag] >= width)
        supported[lag:] |= agree
        supported[:-lag] |= agree
    if not supported.any() and len(i) and ratio.min() < 0.3:
        supported[ratio.argmin()] = True
    chain = _longest_rising(j[supported])
    return i[supported][chain], j[supported][chain]


def _longest_rising(values: Ints) -> Ints:
    """Return the positions of a longest strictly rising subsequence."""
    tails: list[int] = []
    ends: list[int] = []
    before = []
    for position, value in enumerate(values.tolist()):
        length = bisect_left(tails, value)
        before.append(ends[length - 1] if length else -1)
        tails[length : length + 1], ends[length : length + 1] = [value], [position]
    chain, position = [], ends[-1] if ends else -1
    while position >= 0:
        chain.append(position)
        position = before[position]
    return np.array(chain[::-1], dtype=np.int64)


def _by_odometer(a: Floats, b: Floats) -> tuple[Ints, Ints]:
    """Pair the first weld of the stretch that both odometers span with its nearest."""
    i = np.flatnonzero((a > b[0] - 6) & (a < b[-1] + 6))[:5]
    j = nearest(b, a[i])
    chosen = np.flatnonzero(np.abs(b[j] - a[i]) < 6.5)[:1]
    return i[chosen], j[chosen]


def _is_convincing(a: Floats, b: Floats, i: Ints, j: Ints) -> bool:
    shift = b[j[0]] - a[i[0]]
    start, end = max(a[0] + shift, b[0]) - 1, min(a[-1] + shift, b[-1]) + 1
    shared = min(((welds >= start) & (welds <= end)).sum() for welds in (a + shift, b))
    agreeing = np.abs(np.diff(a[i]) - np.diff(b[j])) < 0.1 + 0.015 * np.diff(a[i])
    return bool(agreeing.any() and agreeing.sum() >= _CONVINCING_SHARE * (shared - 1))


def _fill(a: Floats, b: Floats, i: Ints, j: Ints) -> tuple[Ints, Ints]:
    """Pair the welds between the anchors, and beyond the first and the last."""
    scale = float(np.median(np.diff(b[j]) / np.diff(a[i]))) if len(i) > 2 else 1.0
    a = a * np.clip(scale, 0.95, 1.05)
    own = np.arange(i[0], i[-1] + 1)
    guess = np.interp(a[own], a[i], b[j])
    other = nearest(b, guess)
    close = (np.abs(b[other] - guess) < _SAME_WELD_M) & (nearest(guess, b[other]) == own - i[0])
    own, other = own[close], other[close]
    errors = (np.diff(a[own]) - np.diff(b[other]))[np.diff(own) == 1]
    noise = max(3 * float(np.median(np.abs(errors))), 0.03) if len(errors) >= 8 else 0.1

    # A gap is easy if all but a few lone welds found a partner.
    gap = np.searchsorted(i, own, "right") - 1
    fewer = np.minimum(np.diff(i), np.diff(j))
    easy = (np.bincount(gap, minlength=len(i))[:-1] >= 0.9 * fewer) & (fewer <= _LONGEST_EASY_GAP)
    easy &= np.abs(np.diff(a[i]) - np.diff(b[j])) < 0.5 + 0.01 * np.diff(a[i])
    kept: Bools = np.append(easy, False)[gap]
    pairs = [np.array([i, j]), np.array([own[kept], other[kept]])]
    for k in np.flatnonzero(~easy):
        path = _best_path(a[i[k] : i[k + 1] + 1], b[j[k] : j[k + 1] + 1], noise, closed=True)
        pairs.append(path + np.array([[i[k]], [j[k]]]))
    pairs.append(_best_path(a[i[-1] :], b[j[-1] :], noise) + np.array([[i[-1]], [j[-1]]]))
    pairs.append(np.array([[i[0]], [j[0]]]) - _best_path(-a[i[0] :: -1], -b[j[0] :: -1], noise))
    own, other = np.concatenate(pairs, axis=1)
    first = np.unique(own, return_index=True)[1]
    return own[first], other[first]


def _best_path(a: Floats, b: Floats, noise: float, closed: bool = False) -> Ints:
    """Return the likeliest pairs (2, n) that start with the first welds; if `closed`, the last pair too."""
    a, b = a - a[0], b - b[0]
    if not closed:
        a = a[a <= 1.02 * b[-1] + 200]
    if min(len(a), len(b)) < 2:
        return np.zeros((2, 1), np.int64)
    slack = abs(a[-1] - b[-1]) if closed else 100 + 0.01 * a[-1]
    half = min(6 + int(slack / np.median(np.diff(b))), _WIDEST_BAND)
    width = min(2 * half + 1, len(b))
    first = np.clip(nearest(b, a * (b[-1] / a[-1] if closed else 1)) - half, 0, len(b) - width)
    # The last score stands for every state outside the band.
    scores = np.full(len(a) * width + 1, -np.inf, np.float32)
    sources = np.zeros(len(a) * width, np.int64)
    scores[0], best, columns = 0, 0, np.arange(width)
    block = max(_BLOCK_CELLS // (width * len(_STEPS)), 1)
    for start in range(1, len(a), block):
        rows = np.arange(start, min(start + block, len(a)))
        for row, states, gains in zip(rows.tolist(), *_moves(a, b, rows, first, width, noise), strict=True):
            totals = scores[states] + gains
            move = totals.argmax(axis=0)
            score, source = totals[move, columns], states[move, columns]
            jumps = score < scores[best] + _JUMP
            jumps[: max(first[best // width] + best % width + 1 - first[row], 0)] = False
            score[jumps], source[jumps] = scores[best] + _JUMP, best
            scores[row * width : (row + 1) * width], sources[row * width : (row + 1) * width] = score, source
            if score.max() > scores[best]:
                best = row * width + int(score.argmax())
    path = [len(sources) - 1 if closed and np.isfinite(scores[-2]) else best]
    while path[-1]:
        path.append(int(sources[path[-1]]))
    i, column = np.divmod(path[::-1], width)
    j = first[i] + column
    inner = (i < len(a) - 1) & (j < len(b) - 1) if closed else slice(None)
    return np.array([i[inner], j[inner]])


def _moves(a: Floats, b: Floats, rows: Ints, first: Ints, width: int, noise: float) -> tuple[Ints, Floats]:
    """List by row, step and column the state that each move comes from, and what it gains."""
    p, q = _STEPS.T[:, None, :, None]
    i = rows[:, None, None]
    j = first[i] + np.arange(width)
    from_i, from_j = np.maximum(i - p, 0), np.maximum(j - q, 0)
    column = j - q - first[from_i]
    allowed = (i >= p) & (column >= 0) & (column < width)
    along = a[i] - a[from_i]
    error = np.maximum(np.abs(along - (b[j] - b[from_j])) - _DRIFT * along, 0)
    gains = _AGREES - 1.5 * np.log1p(error**2 / (noise**2 * np.maximum(p, q)))
    return np.where(allowed, from_i * width + column, -1), gains + _SKIP * (p + q - 2)
