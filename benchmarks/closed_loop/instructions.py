"""What tells the crew its next job on an asset: a standing routine, or the rows of the last plan."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import inf, isfinite
from typing import NamedTuple, Protocol

from benchmarks.closed_loop.records import Work


class Clocks(Protocol):
    """All that the crew knows of an asset."""

    period: int  # overhauls since it was new

    @property
    def renewed(self) -> float: ...

    @property
    def visited(self) -> float: ...


class Instructions(Protocol):
    def next_job(self, asset: Clocks) -> Work:
        """The day is infinite for no job. The action is also what a major failure calls for."""


def _anchor(asset: Clocks, action: str) -> float:
    return asset.visited if action == "inspection" else asset.renewed


@dataclass(frozen=True)
class Routine:
    """An action and its interval in days for each period; the last pair holds for later periods too."""

    jobs: Sequence[tuple[str, float]]

    def next_job(self, asset: Clocks) -> Work:
        action, interval = self.jobs[min(asset.period, len(self.jobs) - 1)]
        return Work(_anchor(asset, action) + interval, action)

    def never(self) -> Routine:
        """Run to failure."""
        return Routine([(action, inf) for action, _ in self.jobs])


class PlanRow(NamedTuple):
    action: str
    due: float  # infinite where the plan has none, as is the interval
    interval: float


@dataclass(frozen=True)
class Published:
    """An asset's rows in the last plan: each one's date, and its interval once the clock has restarted."""

    rows: Sequence[PlanRow]
    issued: int
    policy: str

    def next_job(self, asset: Clocks) -> Work:
        return min(self._job(row, asset) for row in self.rows)

    def _job(self, row: PlanRow, asset: Clocks) -> Work:
        anchor, interval = _anchor(asset, row.action), max(row.interval, 1.0)
        if anchor < self.issued:
            return Work(row.due, row.action)
        if self.policy in ("repair_or_replace", "leak_loss"):
            # The interval was about the old pipe's own history, or the old leak's readings.
            return Work(inf, row.action)
        if self.policy == "overhaul_sequence":
            return Work(anchor + interval, "overhaul")
        if self.policy == "route" and isfinite(row.due + interval):
            # An overdue visit does not take the object off its patrols.
            return Work(row.due + interval * (round((anchor - row.due) / interval) + 1), row.action)
        return Work(anchor + interval, row.action)
