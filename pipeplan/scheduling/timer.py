"""The time limit."""

import time


class Timer:
    """Counts this thread's processor time, so that a busy machine gets the same calendar, only later."""

    def __init__(self, seconds: float) -> None:
        self._ends = time.thread_time() + seconds
        self.cut_short = False

    def seconds_left(self) -> float:
        return max(self._ends - time.thread_time(), 0.0)

    def is_up(self) -> bool:
        """Ask only with work left to do: a yes is recorded."""
        self.cut_short = self.cut_short or not self.seconds_left()
        return self.cut_short

    def note(self, solver_message: str) -> None:
        """HiGHS keeps to the wall clock, so on a busy machine it can run out first."""
        self.cut_short = self.cut_short or "time limit" in solver_message.lower()
