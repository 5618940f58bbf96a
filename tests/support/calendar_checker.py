"""An independent check of a crew calendar, by dates and plain loops. It imports nothing from pipeplan.

`settings` is the `[calendar]` section as a dict with every key, such as `config.calendar.model_dump()`.
"""

import math
from collections import defaultdict
from datetime import date, timedelta

import holidays
import pandas as pd

_USUAL_HOURS = {"inspection": 2, "service": 4, "overhaul": 40, "replacement": 16}
_DAY = timedelta(days=1)


def plain_rows(frame):
    """Turn rows into dicts by asset and action."""
    return {(row["asset_id"], row["action"]): row for row in _plain(frame)}


def _plain(frame):
    """Turn rows into dicts, with dates for timestamps and None for what is missing."""

    def plain(name, value):
        if pd.isna(value):
            return None
        return pd.Timestamp(value).date() if name.endswith(("_on", "_until")) else value

    return [{name: plain(name, value) for name, value in row.items()} for row in frame.to_dict("records")]


class Rules:
    def __init__(self, settings, as_of, assets=None, spent=0.0):
        self.settings, self.as_of, self.spent = settings, as_of, spent
        self.end = (pd.Timestamp(as_of) + pd.DateOffset(months=settings["horizon_months"])).date()
        self.assets = {} if assets is None else {row["asset_id"]: row for row in assets.to_dict("records")}
        country = settings.get("country")
        self.public = holidays.country_holidays(country, settings["subdivision"]) if country else ()

    def is_workday(self, day):
        weekday = "mon tue wed thu fri sat sun".split()[day.weekday()]  # noqa: SIM905
        holiday = (
            day.isoformat() in self.settings["holidays"] or day.isoformat()[5:] in self.settings["holidays"]
        )
        return weekday in self.settings["working_days"] and not holiday and day not in self.public

    def crews(self, job):
        if job["base"] is None:
            return self.settings["crews_without_base"]
        return {name.lower(): count for name, count in self.settings["crews"].items()}.get(
            job["base"].lower()
        )

    def hours(self, job):
        return job["job_hours"] or self.settings["job_hours"].get(
            job["action"], _USUAL_HOURS.get(job["action"], 2)
        )

    def days_worked(self, job, start):
        on_site = self.settings["hours_per_day"] - (self.settings["trip_hours"] if job["route"] else 0)
        days, day = [start], start
        while len(days) < math.ceil(self.hours(job) / on_site - 1e-9):
            day += _DAY
            if self.is_workday(day):
                days.append(day)
        return days

    def own_faults(self, job, start):
        """Yield what is wrong with this start, whatever the other jobs do."""
        finish = self.days_worked(job, start)[-1]
        if not self.as_of <= start < self.end:
            yield "outside the horizon"
        if not self.is_workday(start):
            yield "not a working day"
        if job["held_until"] and start < job["held_until"]:
            yield "on hold"
        span = [start + offset * _DAY for offset in range((finish - start).days + 1)]
        for period in self.settings["blackouts"]:
            if _applies(period, job) and any(_in_period(period, day) for day in span):
                yield "in a blackout"

    def shared_faults(self, bookings):
        """Yield each limit that these (job, start, crew) triples pass, with the jobs that pass it."""
        shifts, down, spending = defaultdict(list), defaultdict(list), defaultdict(list)
        for job, start, crew in bookings:
            days = self.days_worked(job, start)
            spending[max(start, self.as_of).year].append(job)
            for day in days:
                if self.crews(job) is not None:
                    shifts[job["base"], crew, day].append((job, len(days)))
                for group in self.groups(job):
                    down[group, day].append(job)
        for (base, crew, day), work in shifts.items():
            jobs = [job for job, _ in work]
            trips = len({job["route"] for job in jobs} - {None})
            hours = sum(map(self.hours, jobs)) + trips * self.settings["trip_hours"]
            long = any(days > 1 for _, days in work)
            if crew is None or not 1 <= crew <= self.crews(jobs[0]):
                yield f"{base} has no crew {crew}", jobs
            elif len(jobs) > 1 if long else hours > self.settings["hours_per_day"] + 1e-6:
                yield f"crew {crew} of {base} is overbooked on {day}", jobs
        for (group, day), jobs in down.items():
            if len({job["asset_id"] for job in jobs}) > 1:
                yield f"two of {group} are down on {day}", jobs
        for year, jobs in spending.items():
            budget = self.settings["budget_by_year"].get(year, self.settings["budget"])
            total = sum(job["job_cost"] or 0 for job in jobs) + (self.spent if year == self.as_of.year else 0)
            if budget is not None and total > budget + 1e-3:
                yield f"{year} is over budget", [job for job in jobs if job["job_cost"]]

    def groups(self, job):
        for number, rule in enumerate(self.settings["never_together"]):
            value = self.assets.get(job["asset_id"], {}).get(rule["attribute"])
            if _applies(rule, job) and (job["asset_id"] in rule["assets"] or not pd.isna(value)):
                yield number, value


def broken_constraints(schedule, jobs, settings, as_of, assets=None, spent=0.0, pins=None):
    """Describe each broken constraint in a sentence.

    `jobs` are plan rows. `schedule` has the rows of `current_schedule`, or those of `current_jobs`.
    """
    rules, plan = Rules(settings, as_of, assets, spent), plain_rows(jobs)
    series = defaultdict(list)
    for row in sorted(_plain(schedule), key=lambda row: row.get("turn", 1)):
        series[row["asset_id"], row["action"]].append(row)
    due = {key for key, job in plan.items() if job["due_on"] and job["due_on"] < rules.end}
    faults = [f"{key} has disappeared" for key in due - set(series)]
    if "job_id" in schedule and not schedule["job_id"].is_unique:
        faults.append("two jobs have one id")
    booked = []
    for key, rows in series.items():
        if [row.get("turn", 1) for row in rows] != list(range(1, len(rows) + 1)):
            faults.append(f"{key}: a turn is missing or listed twice")
        recurs = "turn" in schedule and not rows[0].get("description") and not rows[0].get("job_key")
        replaced_on = next((row["scheduled_on"] for row in series.get((key[0], "replacement"), ())), None)
        if recurs:
            faults += [f"{key}: {fault}" for fault in _turn_faults(rules, plan[key], rows, replaced_on)]
        for row in rows:
            own = ("deadline_on", "job_cost", "job_hours") if row.get("turn", 1) > 1 or not recurs else ()
            job = plan[key] | {name: row[name] for name in own if "turn" in row} | {"status": row["status"]}
            faults += [f"{key}: {fault}" for fault in _row_faults(rules, job, row, replaced_on)]
            booked += [(job, row["scheduled_on"], row["crew"])] if row["scheduled_on"] else []
    for (asset, action), pin in plain_rows(pins).items() if pins is not None else ():
        days = [
            rows[0]["scheduled_on"]
            for key, rows in series.items()
            if key[0] == asset and action in (None, key[1])
        ]
        if pin["scheduled_on"] >= as_of and pin["scheduled_on"] not in days:
            faults.append(f"the pin of {asset} is not kept")

    for fault, involved in rules.shared_faults(booked):
        # Pins and orders may conflict, and frozen work may overspend; but the calendar must add nothing to
        # that.
        excused = {"pinned", "issued", "frozen"} if "budget" in fault else {"pinned", "issued"}
        if {job["status"] for job in involved} - excused:
            faults.append(fault)
    return faults


def _row_faults(rules, job, row, replaced_on):
    start, deadline = row["scheduled_on"], job["deadline_on"]
    if row["status"] == "superseded":
        if start or not replaced_on or job.get("duty_from") or job.get("policy") in ("duty", "finding"):
            yield "superseded, but it has a day, a duty, or no replacement"
        return
    if (start is None) != (row["status"] == "deferred"):
        yield "its status and its day disagree"
    if start is None and not row["constraint_name"]:
        yield "deferred without a constraint"
    if start is None and job["failures_per_year"] and not row.get("added_risk", True):
        yield "deferred without its added risk"
    under_way = row["status"] == "frozen" and start < rules.as_of <= row["finishes_on"]
    if start and row["status"] not in ("pinned", "issued") and not under_way:
        yield from rules.own_faults(job, start)
        if row["finishes_on"] != rules.days_worked(job, start)[-1]:
            yield "it finishes on another day"
    missed = deadline and (row["finishes_on"] > deadline if start else deadline < rules.end)
    if bool(missed) != ("misses its cap" in (row["note"] or "")):
        yield "its note is wrong about its cap"


def _turn_faults(rules, job, rows, replaced_on):
    """Check that each turn is dated from the one before it, and that none within the horizon is left out."""
    interval = job.get("repeat_days", job["interval_days"])
    if "repeat_days" not in job and job["policy"] in ("repair_or_replace", "overhaul_sequence"):
        return  # its later jobs have another interval than the one that the view shows
    is_duty = job.get("duty_from") or job.get("policy") == "duty"
    cap = job["deadline_on"] - job["anchored_on"] if job["deadline_on"] and not is_duty else None
    interval = timedelta(days=max(math.floor(interval + 1e-6), 1)) if interval else None
    # A job on a route goes with the nearest patrol, and a duty keeps to the calendar.
    play = interval / 2 if interval and (is_duty or job.get("policy") == "route") else timedelta(0)
    for before, row in zip(rows, [*rows[1:], None], strict=True):
        done_on = replaced_on if before["status"] == "superseded" else before["scheduled_on"]
        if row is None:
            if done_on and interval and done_on + interval + play < rules.end:
                yield f"no turn follows that of {done_on}"
        elif row["status"] == "issued":
            continue
        elif not done_on or not interval:
            yield f"turn {row['turn']} follows no job"
        else:
            if row["scheduled_on"] and row["scheduled_on"] <= (before["finishes_on"] or done_on):
                yield f"turn {row['turn']} starts before the one before it is over"
            waits = row["due_on"] in (job["held_until"], (before["finishes_on"] or done_on) + _DAY)
            if not is_duty and not waits and abs(row["due_on"] - done_on - interval) > play:
                yield f"turn {row['turn']} is not due an interval after {done_on}"
            if cap and row["deadline_on"] != done_on + cap:
                yield f"turn {row['turn']} has the wrong deadline"
            yields = not is_duty and job["action"] != "replacement" and row["status"] == "scheduled"
            if yields and replaced_on and done_on < replaced_on <= row["scheduled_on"]:
                yield f"turn {row['turn']} ignores the replacement"


def _applies(rule, job):
    actions, classes = rule["actions"], rule["classes"]
    return (not actions or job["action"] in actions) and (not classes or job["asset_class"] in classes)


def _in_period(period, day):
    first, last = period["first_day"], period["last_day"]
    if len(first) == len(str(date.min)):
        return first <= day.isoformat() <= last
    return first <= day.isoformat()[5:] <= last if first <= last else not last < day.isoformat()[5:] < first
