"""Choose the wear to plan with: the history's where it is clear, or else the config's."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from pipeplan.fitting.core.draws import Z_95
from pipeplan.fitting.core.evidence import FEWEST_FAILURES
from pipeplan.fitting.overhauls.description import log_figures
from pipeplan.fitting.overhauls.model import PeriodModel
from pipeplan.fitting.overhauls.periods import PeriodSpells

# A fitted wear is used if its 95% limits are no further apart than this ratio.
_WIDEST_WEAR_LIMITS = 1.35


@dataclass(frozen=True)
class Wear:
    value: float
    source: str  # history, config or default
    log_sd: float = 0.0  # above 0 only where the value is an estimate
    notes: tuple[str, ...] = ()

    @classmethod
    def stated(cls, wear: float | None) -> Wear:
        return cls(wear or 1.0, "config" if wear else "default")


def choose_wear(
    free: Callable[[], Sequence[PeriodModel]], spells: PeriodSpells, stated: float | None
) -> Wear:
    """Choose one wear for the hazards that `free` fits, each with a wear of its own.

    Their likelihoods multiply, so the joint estimate is the mean of theirs, weighted by precision.
    """
    by_period = np.bincount(spells.period[spells.failure_spell], minlength=1)
    if by_period.sum() - by_period.max() >= FEWEST_FAILURES and (models := free()):
        values, errors = np.array([log_figures(model)[:, -1] for model in models]).T
        log_sd = float((errors**-2).sum() ** -0.5)
        wear = float(np.exp(values @ errors**-2 * log_sd**2))
        if 2 * Z_95 * log_sd < np.log(_WIDEST_WEAR_LIMITS):
            if wear <= 1:
                return Wear(wear, "history", log_sd)
            return Wear(1.0, "history", notes=("Later periods are no worse than the first, so wear is 1.",))
    fallback, wear_stated = "the config's is used" if stated else "none is assumed", Wear.stated(stated)
    note = f"Too few failures after overhauls are recorded to fit wear, so {fallback}."
    return Wear(wear_stated.value, wear_stated.source, notes=(note,))
