"""The columns of what planning hands to the calendar, the database and the report."""

from typing import Literal

ResultType = Literal["text", "number", "integer", "date"]

# One row per asset in service and action. Money is in the operator's currency; a null cost is unknown.
PLAN: dict[str, ResultType] = {
    "asset_id": "text",
    "action": "text",
    "asset_class": "text",
    "group_name": "text",
    "base": "text",
    "route": "text",
    "policy": "text",
    "due_on": "date",  # null where no work pays or none can be planned; the reason says which
    "earliest_on": "date",
    "latest_on": "date",
    "interval_days": "number",
    "cost_per_year": "number",
    "reason": "text",
    "flags": "text",  # short words joined by ", ", such as "no_install_date, beyond_ages_seen"
    "optimal_on": "date",  # the model's own date, before caps, holds and keeping a published one
    "optimal_low_on": "date",  # 95% limits from the fit's uncertainty; a null high limit is "never"
    "optimal_high_on": "date",
    "pays_probability": "number",
    "anchored_on": "date",  # when this action's clock last restarted
    "first_planned_on": "date",
    "deadline_on": "date",  # from max_interval_days
    "patrols_from": "date",  # the patrols that the job is done on: the first, and the days between them
    "patrol_days": "number",
    "held_until": "date",
    "hold_cost": "number",
    "hold_risk": "number",  # expected failures added by the hold
    "job_cost": "number",
    "job_hours": "number",
    "early_cost": "number",  # extra expected cost of doing the job on earliest_on
    "late_cost": "number",  # ... on latest_on
    "far_late_cost": "number",  # ... FAR_LATE times as late as latest_on
    "tolerance_days": "number",  # half the window's width, before a cap or hold trims it
    "failures_per_year": "number",  # the asset's failure rate when the job is due: the risk of waiting
    "fit_id": "text",
    "records_digest": "integer",  # 63 bits of the asset's own records, to tell why a date moved
    "config_digest": "integer",
    "wording_digest": "integer",  # of an undated row's reason, without its figures
    "change": "text",  # one of CHANGES
    "change_reason": "text",
    "previous_due_on": "date",
}
FAR_LATE = 4.0

# "unchanged": the published row stands, and need not be stored again. "refreshed": its figures
# changed but its date did not. All the rest give the cause of a new or moved date.
DATE_MOVES = ("work", "records", "hold", "config", "refit", "queue")
CHANGES = ("unchanged", "refreshed", "new", *DATE_MOVES)

RISK: dict[str, ResultType] = {
    "asset_id": "text",
    "asset_class": "text",
    "group_name": "text",
    "expected_failures_12m": "number",
    "failure_probability_12m": "number",
    "fit_id": "text",
}

# Jobs inside the calendar's horizon. Empty with no crews, when scheduled_on is due_on.
SCHEDULE: dict[str, ResultType] = {
    "asset_id": "text",
    "action": "text",
    "scheduled_on": "date",  # null when deferred
    "finishes_on": "date",
    "base": "text",
    "crew": "integer",
    "status": "text",  # scheduled, pinned, frozen or deferred
    "constraint_name": "text",  # what binds, for a deferred job or one outside its window
    "note": "text",
    "moving_cost": "number",
    "added_risk": "number",  # expected failures
    "previous_scheduled_on": "date",
    "move_reason": "text",  # null unless the run changed a published day, or ended a deferral
}

# Points to draw, for a bounded sample of assets.
CURVES: dict[str, ResultType] = {
    "asset_class": "text",
    "group_name": "text",
    "policy": "text",
    "asset_id": "text",
    "title": "text",
    "series": "text",  # lines: cost, fitted, limit; points: reading; vertical marks: optimum, window
    "x": "number",
    "y": "number",
    "x_label": "text",
    "y_label": "text",
}

# What a policy found beyond dates: a route's saving, a base's losses, a compound's service life.
FIGURES: dict[str, ResultType] = {
    "asset_class": "text",
    "group_name": "text",
    "policy": "text",
    "subject": "text",
    "figure": "text",
    "value": "number",
    "unit": "text",
}

# Ten years of twelve months each, counted from the run.
FORECAST: dict[str, ResultType] = {
    "asset_class": "text",
    "group_name": "text",
    "year": "integer",  # 1 to 10
    "starts_on": "date",
    "expected_failures": "number",
    "jobs": "number",
    "work_cost": "number",
    "failure_cost": "number",
}

# Yearly expected cost of the plan and of the alternatives, summed over the assets that have all three.
COMPARISON: dict[str, ResultType] = {
    "asset_class": "text",
    "group_name": "text",
    "policy": "text",
    "assets": "integer",
    "plan_cost_per_year": "number",
    "run_to_failure_cost_per_year": "number",
    "fixed_interval_cost_per_year": "number",  # null without current_interval_days
}
