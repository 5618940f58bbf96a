"""An asset that every failure renews may have failed before the log began, and be younger than it seems."""

import numpy as np

from pipeplan.arrays import Bools
from pipeplan.fitting.episodes import Episodes

_FEWEST_FRESH_FAILURES = 15
_SHAPES = np.geomspace(0.3, 12, 40)
_MOST_EPISODES = 50_000
# An asset whose cumulative hazard was less than this when the log began had probably not failed yet.
_LIKELY_FIRST_LIFE = 0.1


def doubtful_ages(episodes: Episodes) -> Bools:
    """The episodes under way when the log began, if their failures belie their ages; else none.

    A Weibull life is fitted to the episodes watched from age 0. The others are doubted if they fail
    clearly less often than it predicts.
    """
    entry, exit = episodes.entry_age, episodes.exit_age
    failed = np.bincount(episodes.failure_episode, minlength=len(episodes)) > 0
    fresh = np.flatnonzero(entry == 0)
    fresh = fresh[:: len(fresh) // _MOST_EPISODES + 1]
    failures = failed[fresh].sum()
    if failures < _FEWEST_FRESH_FAILURES:
        return np.zeros(len(episodes), dtype=bool)
    oldest = exit[fresh].max()
    lives = exit[fresh] / oldest
    totals = np.array([np.sum(lives**shape) for shape in _SHAPES])
    best = np.argmax(failures * np.log(_SHAPES / totals) + _SHAPES * np.log(lives[failed[fresh]]).sum())
    at_entry, at_exit = failures / totals[best] * (np.stack([entry, exit]) / oldest) ** _SHAPES[best]
    old = at_entry > _LIKELY_FIRST_LIFE
    # Beyond the ages seen from new the fitted shape is a guess, so the hazard is taken to rise no further.
    last_hazard = failures / totals[best] * _SHAPES[best] / oldest
    expected = np.minimum(at_exit - at_entry, last_hazard * (exit - entry))[old].sum()
    observed = failed[old].sum()
    error = np.sqrt(1 / max(observed, 1) + 4 / failures)
    return old & (expected > max(observed, 1) * np.exp(3 * error))
