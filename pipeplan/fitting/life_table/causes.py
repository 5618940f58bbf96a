"""Split a life table by the cause of failure, since competing causes are fitted one at a time."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from pipeplan.fitting.life_table.rows import LifeRows

_MOST_CAUSES = 12
_UNKNOWN = "not given"


def lives_by_cause(lives: LifeRows, causes: pd.Series, notes: list[str]) -> Iterator[tuple[str, LifeRows]]:
    """Yield each cause, commonest first, with lives in which a failure of another ends only the watch."""
    codes, found = pd.factorize(causes.iloc[lives.position])
    codes, names = np.where(codes < 0, len(found), codes), [*map(str, found), _UNKNOWN]
    failures = np.bincount(codes, lives.count * lives.failed, len(names))
    present = np.argsort(-failures, kind="stable")[: np.count_nonzero(failures)]
    if len(present) < 2:
        return
    if len(present) > _MOST_CAUSES:
        notes.append(f"Of {len(present):,} causes, the {_MOST_CAUSES} commonest are fitted.")
    if (lives.working < lives.exit).any():
        notes.append("For each cause, another's failure within an interval counts as work until its middle.")
    middle = (lives.working + lives.exit) / 2
    for code in present[:_MOST_CAUSES]:
        own = lives.failed & (codes == code)
        working, exit = (np.where(own, ages, middle) for ages in (lives.working, lives.exit))
        yield names[code], replace(lives, working=working, exit=exit, failed=own)
