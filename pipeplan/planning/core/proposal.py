"""The interface of a policy: Policy, and the Proposal that it hands to the rules."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pipeplan.arrays import Bools, Floats
from pipeplan.fitting.core.results import Flag
from pipeplan.planning.core.fleet import Fleet
from pipeplan.planning.core.sentences import Text


@dataclass(frozen=True)
class Curve:
    """A plot of one asset's readings or costs. `results.CURVES` names the series."""

    asset: int
    title: str
    x_label: str
    y_label: str
    series: dict[str, tuple[Floats, Floats]]


@dataclass(frozen=True)
class Figure:
    """A number reported beside a policy's dates, such as a route's saving: a row of `results.FIGURES`."""

    subject: str
    figure: str
    value: float
    unit: str


@dataclass(frozen=True)
class Proposal:
    """A policy's own answer for the n assets of a fleet: before windows, caps, holds and published dates.

    Arrays have shape (n,), with NaN for an unknown cost. Times are days on the fleet's clock, and rates
    are per day. Nothing may be counted from the day of the run, or a date would recede as it is approached.
    """

    anchor_day: Floats  # when this action's clock last restarted
    interval_days: Floats  # inf: no planned work pays. NaN: none can be planned
    reason: Text  # whole sentences: why this interval, and where its figures came from
    # The main cause of the date, or of there being none: a clause to follow "Overhaul: ", "Overhaul now: " or
    # "No overhaul planned: ". It must stay true while the date stands. See `rules.summary`.
    summary: Text | None = None
    action: Text | None = None  # where it is not the config's `action` for every asset
    due_day: Floats | None = None  # where it is not anchor_day + interval_days, as for a place in a cycle
    deadline_day: Floats | None = None  # a calendar day that no window, hold or published date may pass
    # Where each date must be that of a patrol: the first patrol's day, and the days between patrols.
    patrols_from: Floats | None = None
    patrol_days: Floats | None = None
    repeat_days: Floats | None = None  # between later jobs, where that is not interval_days
    longest_tolerance_days: Floats | None = None  # where a share of the interval would be too wide a window
    # The readings give no date tonight but still point to one, so a date that was published stands.
    suspected: Bools | None = None
    job_cost: Floats | None = None
    repeat_cost: Floats | None = None  # the mean of later jobs, where that is not job_cost
    job_hours: Floats | None = None
    one_off_jobs: pd.Series | None = None  # in place of a recurring job; see `pack_one_off_jobs`
    failure_cost: Floats | None = None
    # Long-run cost per day at any intervals (n,); at inf, that of running to failure.
    cost_rate: Callable[[Floats], Floats] | None = None
    # One-off cost of doing the next job after these intervals, over doing it after interval_days.
    # Left out, it follows from cost_rate.
    extra_cost: Callable[[Floats], Floats] | None = None
    interval_limits: tuple[Floats, Floats] | None = None  # 95%; see `uncertainty.interval_limits`
    pays_probability: Floats | None = None
    # No work can pay whatever the life, as where a failure costs no more than the job. That needs no
    # evidence.
    never_pays: Bools | None = None
    flags: tuple[Flag, ...] = ()
    # Of readings, for a dozen assets at most. Cost curves follow from cost_rate.
    curves: tuple[Curve, ...] = ()
    figures: tuple[Figure, ...] = ()
    warnings: tuple[str, ...] = ()  # each is "subject: clause"
    defects: pd.DataFrame | None = None  # rows of results.DEFECTS, without the class and group
    second_action: Proposal | None = None  # other work that the policy calls for; it has no cap


@dataclass(frozen=True)
class Policy:
    """A policy's function and how it is to be run. Its module in `planning.policies` names it POLICY.

    `propose` sees only the assets for which one of `fits` has something to go on.
    """

    propose: Callable[[Fleet, Any], Proposal]  # the second argument is the policy's config section
    fits: tuple[str, ...] = ("failures",)  # kinds in `fitting.registry`; "costs" is always fitted
    # For the other assets. By default they keep their present interval, if they have one.
    without_fit: Callable[[Fleet, Any], Proposal] | None = None
    whole_class: bool = False  # it plans assets of different groups together
    in_turn: bool = False  # its assets queue, so that one that joins moves the others' dates
    by_condition: bool = False  # it follows readings along the calendar, whatever the class's clock


def finite_or_nan(values: Floats | None, count: int) -> Floats:
    """Return the values with NaN in place of infinities, or `count` NaNs if there are no values."""
    return np.full(count, np.nan) if values is None else np.where(np.isfinite(values), values, np.nan)
