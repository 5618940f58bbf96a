"""Rank the first visits of a class's groups together, which were planned and levelled apart."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from pipeplan.ingest.store.partitions import positions
from pipeplan.nightly.compressed_frame import CompressedFrame
from pipeplan.nightly.plan_step import PartitionChanges
from pipeplan.planning.rules.levelling import spread, with_levelled_days
from pipeplan.scheduling.problem.jobs import work_keys


def level_across_groups(changes: Sequence[PartitionChanges], today: float) -> list[PartitionChanges]:
    """Spread each class's newly levelled visits again, so that the riskiest of any group come first."""
    levelled, by_class = list(changes), dict[str, list[int]]()
    for number, each in enumerate(changes):
        if each.first_visits.rows:
            by_class.setdefault(each.moves.asset_class, []).append(number)
    for numbers in (numbers for numbers in by_class.values() if len(numbers) > 1):
        visits = [pd.concat(changes[number].first_visits.slices()) for number in numbers]
        days = np.split(spread(pd.concat(visits), today), np.cumsum([*map(len, visits)]))
        for number, own, own_days in zip(numbers, visits, days, strict=False):
            rows = pd.concat(changes[number].rows.slices(), ignore_index=True)
            new_days = np.append(own_days, np.nan)[positions(work_keys(rows), work_keys(own))]
            moved = CompressedFrame.of(with_levelled_days(rows, new_days))
            levelled[number] = replace(changes[number], rows=moved)
    return levelled
