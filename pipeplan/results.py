"""Declare the columns of the frames that planning and scheduling produce: type, unit and description.

The frames' types, the tables that store them (`db.result_tables`), the views and the column reference in
docs/database.md all derive from these. Columns that exist only in the database are declared beside
their table or view.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

ResultType = Literal["text", "number", "integer", "small_integer", "date", "instant", "boolean"]

# How a result frame holds each type.
DTYPES: dict[ResultType, str] = {
    "text": "string[pyarrow]",
    "number": "float64",
    "integer": "int64",
    "small_integer": "int64",
    "date": "datetime64[ns]",
    "instant": "datetime64[ns]",
    "boolean": "bool",
}
MONEY = "money"  # the unit of amounts in the operator's currency

# `far_late_cost` is the cost of being this many times as late as the end of the window.
FAR_LATE = 4.0

# The values of `change` that mean a published date has moved, each with its cause as in "12 by a refit".
MOVE_CAUSES = {
    "work": "recorded work",
    "records": "new records",
    "refit": "a refit",
    "queue": "their crew's queue",
    "hold": "holds",
    "config": "the config",
    "as_of": "the change of day",
}
# Those that planning finds. "as_of" is set afterwards, around a run as of an earlier day.
DATE_MOVES = tuple(change for change in MOVE_CAUSES if change != "as_of")


@dataclass(frozen=True)
class ResultColumn:
    """The declaration of one column of a result frame, table or view. The description is Markdown."""

    name: str
    type: ResultType
    description: str
    unit: str = ""


def text(name: str, description: str) -> ResultColumn:
    """Declare a text column."""
    return ResultColumn(name, "text", description)


def day(name: str, description: str) -> ResultColumn:
    """Declare a date column."""
    return ResultColumn(name, "date", description)


def number(name: str, unit: str, description: str) -> ResultColumn:
    """Declare a floating-point column."""
    return ResultColumn(name, "number", description, unit)


def integer(name: str, unit: str, description: str) -> ResultColumn:
    """Declare a 64-bit integer column."""
    return ResultColumn(name, "integer", description, unit)


def column_types(columns: Iterable[ResultColumn]) -> dict[str, ResultType]:
    """Map each column's name to its type, in order."""
    return {column.name: column.type for column in columns}


ASSET_ID = text("asset_id", "The asset's id")
ACTION = text(
    "action", "The work: `inspection`, `service`, `overhaul`, `replacement`, or a name from the config"
)
ASSET_CLASS = text("asset_class", "The class, as the config names it")
GROUP_NAME = text(
    "group_name", "The group within the class; `all` for a class without `group_by`, or taken whole"
)
BASE = text("base", "The base whose crews serve the asset")
POLICY = text("policy", "The policy that the row comes from; in a plan also `duty` or `finding`")
FIT_ID = text("fit_id", "The fit: a key of `fits`")

# Of the plan rows that a duty or finding demands. They hold what later visits follow from: the fields of
# `DutyRule` and `LastVisit` in `models.duty_deadlines`.
DUTY_COLUMNS = (
    day("duty_from", "When a duty first demanded the job, or its most urgent finding was made"),
    day("useful_from", "The first day on which the job counts for the year that needs it"),
    day("last_visit_on", "The last visit that counts for the duty"),
    number("visits_owed", "visits", "The further visits that the year of `last_visit_on` needs"),
    number("times_per_year", "visits", "The duty's visits in each calendar year"),
    number("every_years", "years", "The calendar years in which the duty needs one visit"),
    number("within_months", "months", "The duty's limit between visits"),
    number("within_days", "days", "That limit where it is in days, or a policy's cap if that is shorter"),
    number("margin_days", "days", "How long before its deadline a visit is planned, at least"),
)

SUMMARY_LENGTH = 120

# One row for each asset in service and action.
PLAN_COLUMNS = (
    ASSET_ID,
    ACTION,
    ASSET_CLASS,
    GROUP_NAME,
    BASE,
    text("route", "The route that the asset is on"),
    POLICY,
    day("due_on", "When the job is due; null where no work pays or none can be planned"),
    day("earliest_on", "The first day of the job's window"),
    day("latest_on", "The last day of the job's window"),
    number("interval_days", "days", "The planned interval between such jobs"),
    number("cost_per_year", f"{MONEY} a year", "The expected cost under this plan; null if unknown"),
    text("summary", f"The advice and its main cause, in at most {SUMMARY_LENGTH} characters"),
    text("reason", "Why the job has this date or none, in sentences"),
    text("flags", "What to watch for, in short words, such as `no_install_date, beyond_ages_seen`"),
    day("optimal_on", "The model's own date, before caps, holds and keeping a published date"),
    day("optimal_low_on", "The lower 95% limit of `optimal_on`, from the fit's uncertainty"),
    day("optimal_high_on", "The upper 95% limit of `optimal_on`; null beside a lower limit means never"),
    number("pays_probability", "0 to 1", "The probability that planned work pays at all"),
    day("anchored_on", "When this action's clock last restarted"),
    day("first_planned_on", "When the asset entered the plan"),
    day("deadline_on", "The earliest of the job's limits: its cap, and the deadline of a duty or finding"),
    day("patrols_from", "The first of the patrols that the job is done on"),
    number("patrol_days", "days", "The interval between those patrols"),
    day("held_until", "The day before which a hold forbids the work"),
    number("hold_cost", MONEY, "The expected cost that the hold adds"),
    number("hold_risk", "failures", "The expected failures that the hold adds"),
    number("job_cost", MONEY, "The cost of the job; null if unknown"),
    number("job_hours", "hours", "The time that the job takes"),
    number("repeat_days", "days", "The calendar time between later jobs; null if there are none"),
    number("repeat_cost", MONEY, "The mean cost of a later job"),
    text("one_off_jobs", "JSON: the jobs that the row stands for, where they are done once each"),
    number("early_cost", MONEY, "The extra expected cost of doing the job at the start of its window"),
    number("late_cost", MONEY, "The extra expected cost of doing the job at the end of its window"),
    number("far_late_cost", MONEY, f"The extra expected cost of being {FAR_LATE:g} times as late as that"),
    number("tolerance_days", "days", "Half the window's width, before a cap or hold trims it"),
    number(
        "failures_per_year",
        "failures a year",
        "The failure rate when the job is due; for overdue work, the failures expected in the coming year",
    ),
    number("mean_failure_cost", MONEY, "The asset's mean [cost of a failure](costs.md); null if unknown"),
    text("fit_id", "The fit in use when the row last changed: a key of `fits`"),
    integer("records_digest", "", "63 bits of a hash of the asset's own records, to tell why a date moved"),
    integer("config_digest", "", "A hash of the class's config, for the same purpose"),
    integer("wording_digest", "", "A hash of the summary and of an undated row's reason, less figures"),
    text(
        "change",
        "`unchanged` (the published row stands, and is not stored again), `refreshed` (its figures changed "
        "but not its date), `new`, or one of `MOVE_CAUSES`",
    ),
    text("change_reason", "Why the row changed, in a sentence"),
    day("previous_due_on", "The due date published before"),
    *DUTY_COLUMNS,
)

CAUSE = text(
    "cause", "The cause of failure; `other` pools rare and unnamed ones, and `all` means that none is named"
)
_EXPECTED = number(
    "expected_failures_12m", "failures", "The failures expected in the year from `assessed_on`"
)
_LIMITS_AND_COST = (
    number("low_90", "failures", "The lower 90% limit of the count that will be seen in that year"),
    number("high_90", "failures", "The upper 90% limit of that count"),
    number("expected_cost_12m", MONEY, "The expected [cost](costs.md) of those failures; null if unknown"),
)

# One row for each asset in service.
RISK_FIGURE_COLUMNS = (
    _EXPECTED,
    number("failure_probability_12m", "0 to 1", "The probability of at least one failure in that year"),
    *_LIMITS_AND_COST,
)
RISK_COLUMNS = (ASSET_ID, ASSET_CLASS, GROUP_NAME, *RISK_FIGURE_COLUMNS, FIT_ID)

# One row for each cause, of the assets whose causes do not follow from their group's shares.
CAUSE_FIGURE_COLUMNS = (_EXPECTED, *_LIMITS_AND_COST)
RISK_CAUSE_COLUMNS = (ASSET_ID, CAUSE, ASSET_CLASS, GROUP_NAME, *CAUSE_FIGURE_COLUMNS)

# One row for each group and cause. They split the risk of the other assets, which keep their own limits.
CAUSE_SHARE_COLUMNS = (
    ASSET_CLASS,
    GROUP_NAME,
    CAUSE,
    number("failure_share", "0 to 1", "The cause's share of an asset's expected failures"),
    number("cost_share", "0 to 1", "Its share of their expected cost"),
)

# One row for each job inside the calendar's horizon. Where nothing limits the work, only pinned jobs.
SCHEDULE_COLUMNS = (
    ASSET_ID,
    ACTION,
    day("scheduled_on", "The day on which the job starts; null if it is deferred"),
    day("finishes_on", "The day on which the job ends"),
    BASE,
    integer("crew", "", "The crew's number within its base, from 1"),
    text("status", "`scheduled`, `pinned`, `issued`, `frozen`, `deferred` or `superseded`"),
    text(
        "constraint_name",
        "The constraint that defers the job, moves it out of its window, or is broken by its pin",
    ),
    text("note", "The calendar's remark on the job, in words"),
    number("moving_cost", MONEY, "The extra expected cost of not doing the job on its due date"),
    number("added_risk", "failures", "The expected failures that this adds"),
    day("previous_scheduled_on", "The day published before; null if the job was deferred"),
    text("move_reason", "Why the run changed a published day or ended a deferral; otherwise null"),
)

JOB_ID = text("job_id", "The job's [id](calendar.md#job-ids), which stays through refits and moves")
_NEXT_JOB = {column.name: column for column in (*PLAN_COLUMNS, *SCHEDULE_COLUMNS)}

# One row for each occurrence of a job within the horizon, with or without a calendar.
JOB_COLUMNS = (
    JOB_ID,
    ASSET_ID,
    ACTION,
    text("job_key", "Tells the one-off jobs of a plan row apart; null for a recurring job"),
    integer("turn", "", "1 for the asset's next job of this action, 2 for the one after it, and so on"),
    day("due_on", "When the job is due; for a later turn, counted from the day of the turn before"),
    *(_NEXT_JOB[name] for name in ("earliest_on", "latest_on", "deadline_on")),
    day("scheduled_on", "The day on which it starts, or `due_on` with no calendar; null if it has no day"),
    *(_NEXT_JOB[name] for name in ("finishes_on", "crew", "status", "constraint_name", "note")),
    text("description", "What a one-off job is for, such as the place of a dig"),
    *(_NEXT_JOB[name] for name in ("job_cost", "job_hours", "anchored_on")),
    day("listed_on", "The `as_of` of the run that first listed the job"),
    day("next_due_on", "With no calendar, when the following turn is due, if a horizon could reach it"),
    text("move_reason", "Why the job's day last changed; null if it never has"),
)

# Points to draw, for a bounded sample of assets.
CURVE_COLUMNS = (
    ASSET_CLASS,
    GROUP_NAME,
    POLICY,
    ASSET_ID,
    text("title", "The chart's title"),
    text(
        "series", "Lines: `cost`, `fitted`, `limit`. Points: `reading`. Vertical marks: `optimum`, `window`"
    ),
    number("x", "see `x_label`", "The point's horizontal position"),
    number("y", "see `y_label`", "The point's vertical position"),
    text("x_label", "The horizontal axis's label"),
    text("y_label", "The vertical axis's label"),
)

# What a policy found beyond dates: a route's saving, a base's losses, a compound's service life.
FIGURE_COLUMNS = (
    ASSET_CLASS,
    GROUP_NAME,
    POLICY,
    text("subject", "What the finding is about, such as a route or a base"),
    text("figure", "The name of the quantity"),
    number("value", "see `unit`", "The quantity"),
    text("unit", "The unit of `value`"),
)

# One row for each group and year.
FORECAST_COLUMNS = (
    ASSET_CLASS,
    GROUP_NAME,
    integer("year", "", "1 to 10: periods of twelve months, counted from the run that planned the group"),
    day("starts_on", "The first day of that year"),
    number("expected_failures", "failures", "The failures expected in the year"),
    number("jobs", "jobs", "The planned jobs expected in the year"),
    number("work_cost", MONEY, "The expected cost of those jobs"),
    number("failure_cost", MONEY, "The expected cost of those failures"),
)

# One row for each group and policy.
COMPARISON_COLUMNS = (
    ASSET_CLASS,
    GROUP_NAME,
    POLICY,
    integer(
        "assets",
        "assets",
        "The assets over which the costs are summed. Those flagged `misfit` or `few_failures` are left out; "
        "where that leaves 0, the costs are null",
    ),
    number("plan_cost_per_year", f"{MONEY} a year", "The expected cost of following the plan"),
    number("run_to_failure_cost_per_year", f"{MONEY} a year", "The expected cost with no planned work"),
    number(
        "fixed_interval_cost_per_year",
        f"{MONEY} a year",
        "The expected cost at `current_interval_days`; null if the config gives none",
    ),
)

_DUTY = text("duty", "The duty's name, or the action that repairs findings")

# One row for each asset in service and duty, and one for each open finding that has a deadline.
COMPLIANCE_COLUMNS = (
    ASSET_ID,
    ASSET_CLASS,
    GROUP_NAME,
    _DUTY,
    text("rule", "The limits that apply to the asset, in words"),
    day("last_done_on", "The last visit that counts; null for a finding"),
    day("due_on", "The deadline less its margin, or an earlier day that keeps the duty's rhythm"),
    day("deadline_on", "The last day for the next visit or the repair; with no record, of the grace period"),
    day("found_on", "The day of the finding; null for a duty"),
    text("finding_grade", "The finding's grade"),
    text("job_id", "The id of the finding's job"),
)

# One row for each asset, duty and calendar year. Findings count in the year of their deadline.
COMPLIANCE_YEAR_COLUMNS = (
    ASSET_ID,
    ASSET_CLASS,
    GROUP_NAME,
    _DUTY,
    integer("year", "", "The calendar year"),
    text("status", "`met`, `missed`, `no_record` (no visit by its end), or `open` (this year, no miss yet)"),
    integer("visits_required", "visits", "The visits that the year needs, or the findings due in it"),
    integer("visits_done", "visits", "The days with a visit, or the findings repaired in time"),
    integer("visits_missed", "visits", "The visits that a past year fell short by, or the late findings"),
    integer("days_late", "days", "The year's days past the limit between visits, or its findings' delay"),
)

_WALL = "% of the wall"
# Each metal loss of a line's latest run, and those of earlier runs where no later one has been.
DEFECT_COLUMNS = (
    ASSET_ID,
    ASSET_CLASS,
    GROUP_NAME,
    day("inspected_on", "The day of the run that last read the defect"),
    number("distance_m", "m", "Where it is, on the odometer of the line's latest run"),
    number("clock", "hours", "Where it is around the pipe, from 0 up to 12"),
    number("depth_pct", _WALL, "Its depth, as read"),
    number("length_mm", "mm", "Its length, as read"),
    number("width_mm", "mm", "Its width, as read"),
    number("burst_mpa", "MPa", "Its burst pressure, as read"),
    number("pressure_ratio", "", "`burst_mpa` over the line's MAOP"),
    number("limit_depth_pct", _WALL, "The depth at which it reaches the limit of depth or of pressure"),
    number(
        "previous_distance_m", "m", "Its match in the run before, on that run's odometer; null if it is new"
    ),
    number("previous_depth_pct", _WALL, "That match's depth"),
    number("growth_pct_per_year", f"{_WALL} a year", "Its expected growth"),
    number("depth_now_pct", _WALL, "What a tool would read on its group's `assessed_on`: the median"),
    number("depth_now_high_pct", _WALL, "The 90% upper limit of that reading"),
    ResultColumn("repaired", "boolean", "Whether it lies under a sleeve or has a recorded repair"),
    ResultColumn(
        "past_limit", "boolean", "Whether it is unmended and past a limit as read, and so due at once"
    ),
    day("due_on", "The day by which it must be mended; null if it is repaired, or never"),
    day("limit_low_on", "The lower 95% limit of the day on which it reaches its limit"),
    day("limit_high_on", "The upper 95% limit of that day; null beside a lower limit means never"),
    number("dig_at_m", "m", "Its dig: the distance of the defect that sets it; null if none is planned yet"),
    number("failure_probability_12m", "0 to 1", "The probability that it bursts or leaks in the coming year"),
)

# Each frame's column names and types, in order.
PLAN = column_types(PLAN_COLUMNS)
RISK = column_types(RISK_COLUMNS)
RISK_CAUSES = column_types(RISK_CAUSE_COLUMNS)
CAUSE_SHARES = column_types(CAUSE_SHARE_COLUMNS)
SCHEDULE = column_types(SCHEDULE_COLUMNS)
JOBS = column_types(JOB_COLUMNS)
CURVES = column_types(CURVE_COLUMNS)
FIGURES = column_types(FIGURE_COLUMNS)
DEFECTS = column_types(DEFECT_COLUMNS)
FORECAST = column_types(FORECAST_COLUMNS)
COMPARISON = column_types(COMPARISON_COLUMNS)
COMPLIANCE = column_types(COMPLIANCE_COLUMNS)
COMPLIANCE_YEARS = column_types(COMPLIANCE_YEAR_COLUMNS)
