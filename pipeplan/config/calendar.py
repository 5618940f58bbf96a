"""`[calendar]`: the crews, money and days available."""

import re
from collections.abc import Collection
from datetime import date, datetime
from typing import Annotated, Any, Literal, get_args

from pydantic import BeforeValidator, Field, PlainValidator, field_validator, model_validator

from pipeplan.config.section import NonNegative, Positive, Section
from pipeplan.tables import Action

Weekday = Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
WEEKDAYS = get_args(Weekday)
MOST_CREWS = 1000
_DEFAULT_JOB_HOURS: dict[Action, float] = {
    "inspection": 2.0,
    "service": 4.0,
    "overhaul": 40.0,
    "replacement": 16.0,
}


def _day_text(value: Any) -> str:
    """Check a day and write it as "2026-04-03" for one date, or "12-25" for that day of every year."""
    text = value.isoformat() if isinstance(value, date) and not isinstance(value, datetime) else value
    if isinstance(text, str) and re.fullmatch(r"(\d{4}-)?\d\d-\d\d", text):
        try:
            date.fromisoformat(f"2000-{text}" if recurs_yearly(text) else text)
        except ValueError:
            raise ValueError(f"there is no day {text}; the month comes before the day") from None
        return text
    raise ValueError(f'{value} is neither a date such as 2026-04-03 nor a day of every year such as "12-25"')


def recurs_yearly(day: str) -> bool:
    """Tell whether a day is one of every year, such as "12-25", and not a date."""
    return len(day) == len("12-25")


def _whole_number_as_text(value: Any) -> Any:
    return str(value) if type(value) is int else value


DayText = Annotated[str, PlainValidator(_day_text)]
CrewCount = Annotated[int, Field(ge=0, le=MOST_CREWS, strict=True)]


class JobFilter(Section):
    """A rule for the jobs of some actions and classes. An empty list means all."""

    name: str | None = None
    actions: list[Action] = []
    classes: list[str] = []


class Blackout(JobFilter):
    """A period without work, both ends included."""

    first_day: DayText
    last_day: DayText

    @model_validator(mode="after")
    def _is_a_period(self) -> Blackout:
        if recurs_yearly(self.first_day) != recurs_yearly(self.last_day):
            raise ValueError("first_day and last_day must both have a year, or neither")
        if not recurs_yearly(self.first_day) and self.last_day < self.first_day:
            raise ValueError("last_day is before first_day")
        return self


class NeverTogether(JobFilter):
    """Assets of which one at most is down on any day: those listed, or those that share an attribute."""

    assets: list[Annotated[str, BeforeValidator(_whole_number_as_text)]] = []
    attribute: str | None = None

    @model_validator(mode="after")
    def _names_its_assets(self) -> NeverTogether:
        if bool(self.assets) == bool(self.attribute):
            raise ValueError("give either assets (a list of ids) or attribute (a column of the assets)")
        if len(set(self.assets)) == 1:
            raise ValueError("assets needs at least two different ids")
        return self


class CalendarConfig(Section):
    """The limits and prices within which jobs are given a crew and a day."""

    horizon_months: Annotated[int, Field(ge=1, le=60, strict=True)] = 12
    crews: dict[str, CrewCount] = {}  # by base; a base left out has no limit
    crews_without_base: CrewCount | None = None
    hours_per_day: Annotated[float, Field(ge=1, le=24, strict=True)] = 8.0
    job_hours: dict[Action, Positive] = {}
    working_days: list[Weekday] = ["mon", "tue", "wed", "thu", "fri"]
    holidays: list[DayText] = []
    country: str | None = None  # whose public holidays are days off too
    subdivision: Annotated[str, BeforeValidator(_whole_number_as_text)] | None = None
    blackouts: list[Blackout] = []
    never_together: list[NeverTogether] = []
    budget: NonNegative | None = None  # for each calendar year
    budget_by_year: dict[Annotated[int, Field(ge=1900, le=2200)], NonNegative] = {}
    trip_cost: NonNegative = 0.0
    trip_hours: NonNegative = 0.0
    frozen_days: Annotated[int, Field(ge=0, strict=True)] = 14
    recording_days: Annotated[int, Field(ge=0, le=365, strict=True)] = 7  # for work to reach the log
    time_limit_seconds: Positive = 60.0
    failure_value: Positive = 10_000.0  # prices the risk of waiting where a row has no costs

    def hours_for(self, action: Action) -> float:
        """Find the length of a job whose plan row states none."""
        return self.job_hours.get(action, _DEFAULT_JOB_HOURS.get(action, _DEFAULT_JOB_HOURS["inspection"]))

    def budget_for(self, year: int) -> float | None:
        return self.budget_by_year.get(year, self.budget)

    def require_classes(self, known: Collection[str]) -> None:
        """Refuse a rule that names an unknown class, as a misspelling would silently lift the rule."""
        keys = {normalised_name(name) for name in known}
        for rule in (*self.blackouts, *self.never_together):
            if unknown := [name for name in rule.classes if normalised_name(name) not in keys]:
                raise ValueError(
                    f"calendar: there is no class {unknown[0]}; the classes are {', '.join(known)}"
                )

    @field_validator("crews", mode="before")
    @classmethod
    def _crews_are_by_base(cls, crews: Any) -> Any:
        if not isinstance(crews, dict):
            raise ValueError(
                "give the crews of each base, as in crews = { north = 2 }; "
                "for assets that have no base, set crews_without_base"
            )
        if len({normalised_name(str(base)) for base in crews}) < len(crews):
            raise ValueError("two bases differ only in case or spaces")
        return crews

    @model_validator(mode="after")
    def _leaves_time_to_work(self) -> CalendarConfig:
        if not self.working_days:
            raise ValueError("working_days is empty")
        if self.trip_hours > self.hours_per_day - 0.5:
            raise ValueError("trip_hours must leave at least half an hour of hours_per_day for work")
        return self

    @model_validator(mode="after")
    def _has_known_holidays(self) -> CalendarConfig:
        if self.country is None:
            if self.subdivision is not None:
                raise ValueError("subdivision needs a country")
            return self
        import holidays  # slow to load, and needed only here

        try:
            known = ", ".join(holidays.country_holidays(self.country).subdivisions) or "none"
        except NotImplementedError, TypeError:
            raise ValueError(
                f'country: no holidays are known for "{self.country}"; give its ISO 3166 code, such as "DE"'
            ) from None
        try:
            holidays.country_holidays(self.country, self.subdivision)
        except NotImplementedError:
            raise ValueError(
                f'subdivision: {self.country} has no "{self.subdivision}"; it has {known}'
            ) from None
        return self


def normalised_name(name: str) -> str:
    """Fold a name's case and spaces, so that names which differ only in those compare equal."""
    return " ".join(name.split()).casefold()
