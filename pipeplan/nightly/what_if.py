"""Schedule the published plan under another budget or other crews, and compare. Nothing is written."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from datetime import date

import pandas as pd

from pipeplan.config import Config
from pipeplan.config.calendar import MOST_CREWS, CalendarConfig, normalised_name
from pipeplan.db import runs
from pipeplan.db.connection import open_database
from pipeplan.db.groups import groups_of_run
from pipeplan.errors import ParameterError, PipeplanError
from pipeplan.nightly.baseline import Lineage
from pipeplan.nightly.calendar_step import CalendarInputs, gather_inputs
from pipeplan.nightly.history import partition_from_json
from pipeplan.nightly.replanning import NewPlan
from pipeplan.progress import Progress, silent
from pipeplan.scheduling.calendar import Schedule, horizon_end

_NO_CHANGES = NewPlan((), (), frozenset(), frozenset())


@dataclass(frozen=True)
class WhatIf:
    """The calendar as configured and under the changed limits, with figures that compare them."""

    as_of: date  # that of the published plan
    changes: str  # in words
    figures: pd.DataFrame  # a row a figure; columns configured, what_if and difference
    configured: Schedule
    changed: Schedule

    def text(self) -> str:
        table = self.figures.map(lambda value: f"{value:,.2f}".removesuffix(".00"))
        table.columns = ["As configured", "What if", "Difference"]
        lines = [f"The plan as of {self.as_of}, with {self.changes}:", "", table.to_string(col_space=14), ""]
        news = [warning for warning in self.changed.warnings if warning not in self.configured.warnings]
        gaps = f"The gaps to the least possible cost are {self.configured.gap:.1%} and {self.changed.gap:.1%}"
        return "\n".join([*lines, *news, f"{gaps} at most. Nothing was published."])


def what_if(
    config: Config,
    *,
    budget: float | None = None,
    crews: Mapping[str, int] | None = None,
    add_crew: Sequence[str] = (),
    progress: Progress = silent,
) -> WhatIf:
    """Schedule the published plan as configured and with another budget or other crews.

    `budget` is for every year. `crews` sets bases' crews, and `add_crew` adds one for each mention.

    The base "" is that of the assets that have none.
    """
    changed, words = _with_limits(config.calendar, budget, crews or {}, add_crew)
    inputs = _published_inputs(config, changed)
    bases = {*config.calendar.crews, *inputs.jobs["base"].fillna("").unique()}
    _require_bases(crews or {}, bases)

    progress("Scheduling the jobs as configured")
    before = inputs.scheduled_under(config.calendar)
    progress(f"Scheduling them with {words}")
    after = inputs.scheduled_under(changed)
    end = horizon_end(changed, inputs.as_of)
    figures = pd.DataFrame(
        {"configured": _figures(inputs, before, end), "what_if": _figures(inputs, after, end)}
    )
    figures["difference"] = figures["what_if"] - figures["configured"]
    return WhatIf(inputs.as_of, words, figures, before, after)


def _with_limits(
    calendar: CalendarConfig, budget: float | None, crews: Mapping[str, int], add_crew: Sequence[str]
) -> tuple[CalendarConfig, str]:
    if budget is None and not crews and not add_crew:
        raise ParameterError("Say what to change: --budget AMOUNT, --crews BASE=N or --add-crew BASE.")
    if budget is not None and not (math.isfinite(budget) and budget >= 0):
        raise ParameterError(f"The budget must be a finite number, 0 or more, not {budget}.")
    stated = {"": calendar.crews_without_base, **calendar.crews, **crews}
    counts = {normalised_name(base): count for base, count in stated.items()}
    for base in add_crew:
        if (count := counts.get(normalised_name(base))) is None:
            raise ParameterError(f"The config gives {base!r} no crews to add to. Use --crews {base}=N.")
        counts[normalised_name(base)] = count + 1

    words = [] if budget is None else [f"a yearly budget of {budget:,.0f}"]
    for base in dict.fromkeys([*crews, *add_crew]):
        count = counts[normalised_name(base)]
        if not isinstance(count, int) or not 0 <= count <= MOST_CREWS:
            raise ParameterError(f"The crews of {base!r} must be a whole number from 0 to {MOST_CREWS:,}.")
        words.append(f"{count} crew{'' if count == 1 else 's'} {f'at {base}' if base else 'without a base'}")
    limits: dict[str, object] = {"crews_without_base": counts.pop(""), "crews": counts}
    if budget is not None:
        limits |= {"budget": budget, "budget_by_year": {}}
    return calendar.model_copy(update=limits), " and ".join(words)


def _require_bases(named: Collection[str], known: Collection[str]) -> None:
    for base in named:
        if normalised_name(base) not in set(map(normalised_name, known)):
            bases = ", ".join(repr(name) for name in sorted(known)) or "none"
            raise ParameterError(f"No job in the horizon is at the base {base!r}. The bases are {bases}.")


def _published_inputs(config: Config, calendar: CalendarConfig) -> CalendarInputs:
    with open_database(config, create=False) as database:
        with database.connect() as connection:
            run = runs.last_run(connection, "succeeded")
            groups = groups_of_run(connection, run.run_id) if run else {}
        if run is None or not groups:
            raise PipeplanError("There is no published plan to try this on. Run `pipeplan run` first.")
        partitions = [partition_from_json(groups[key].records) for key in sorted(groups)]
        return gather_inputs(
            calendar, database, partitions, run.as_of, _NO_CHANGES, Lineage(run.run_id, run.run_id)
        )


def _figures(inputs: CalendarInputs, schedule: Schedule, end: date) -> dict[str, float]:
    jobs = schedule.jobs
    # Where nothing limits the work, an overdue job is listed for its due date and done at once.
    day = jobs["scheduled_on"].clip(lower=pd.Timestamp(inputs.as_of))
    done, deferred = day < pd.Timestamp(end), jobs["status"].isin(["deferred"])
    past_cap = (jobs["finishes_on"].fillna(day) > jobs["deadline_on"]) | (
        deferred & (jobs["deadline_on"] < pd.Timestamp(end))
    )
    years = range(inputs.as_of.year, date.fromordinal(end.toordinal() - 1).year + 1)
    figures = {
        "Jobs scheduled": done.sum(),
        "Jobs deferred": deferred.sum(),
        "Jobs past their cap": past_cap.sum(),
        "Cost of moves, deferrals and trips": round(schedule.cost),
        "Added risk, in expected failures": jobs["added_risk"].sum(),
        "Added money at risk, where costs are known": round(
            (jobs["added_risk"] * jobs["mean_failure_cost"]).sum()
        ),
        **{
            f"Spending on jobs in {year}": round(jobs["job_cost"][done & (day.dt.year == year)].sum())
            for year in years
        },
        "Value of the work deferred": round(jobs["job_cost"][deferred].sum()),
    }
    return {name: float(value) for name, value in figures.items()}
