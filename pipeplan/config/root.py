"""The top level of the config file, which holds all the sections."""

from datetime import UTC, date, datetime
from pathlib import Path
from typing import Annotated, Literal
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import AfterValidator, Field, PrivateAttr, SecretStr, field_validator, model_validator

from pipeplan.config.actions import all_actions, require_actions
from pipeplan.config.alerts import AlertsConfig
from pipeplan.config.calendar import CalendarConfig
from pipeplan.config.classes import ClassConfig
from pipeplan.config.duties import ClassDuties, DutyConfig, FindingsConfig, check_duties
from pipeplan.config.operations import GuardsConfig, RetrainingConfig, TimeLimitsConfig
from pipeplan.config.orders import OrdersConfig
from pipeplan.config.section import ConfigPath, Section
from pipeplan.config.serving import DaskConfig, ScheduleConfig
from pipeplan.config.sources import Sources

# Of a run or a log. pandas holds the years 1677 to 2262, and a plan needs room on both sides.
PLAUSIBLE_YEARS = range(1800, 2101)


class _Classes(dict[str, ClassConfig]):
    def __missing__(self, name: str) -> ClassConfig:
        """Give a class that only the assets name the defaults: a fit and a risk, and no policy."""
        return ClassConfig()


class Config(Section):
    """A project's checked settings, as `load_config` returns them."""

    database: SecretStr = SecretStr("sqlite:///pipeplan.db")
    database_schema: str | None = Field(default=None, alias="schema")
    title: str | None = None
    currency: str = ""
    timezone: str | None = None
    observed_from: date | None = None
    observed_until: date | None = None  # the last day for which the failure log is complete
    report: ConfigPath | None = None  # where each run writes its page
    sources: Sources = Sources()
    not_copied: list[Literal["flows", "readings", "weather"]] = []  # into the plain input tables
    classes: Annotated[dict[str, ClassConfig], AfterValidator(_Classes)] = _Classes()
    duties: list[DutyConfig] = []
    findings: FindingsConfig = FindingsConfig()
    calendar: CalendarConfig = CalendarConfig()
    orders: OrdersConfig = OrdersConfig()
    guards: GuardsConfig = GuardsConfig()
    time_limits: TimeLimitsConfig = TimeLimitsConfig()
    retraining: RetrainingConfig = RetrainingConfig()
    schedule: ScheduleConfig = ScheduleConfig()
    alerts: AlertsConfig = AlertsConfig()
    dask: DaskConfig | None = None
    workers: int | None = Field(default=None, ge=1)  # processes that fit and plan

    _path: Path = PrivateAttr(default_factory=lambda: Path("pipeplan.toml").absolute())

    @property
    def path(self) -> Path:
        """The config file. Relative paths, those in SQLite URLs too, start in its folder."""
        return self._path

    @property
    def actions(self) -> tuple[str, ...]:
        """Every action that the maintenance log may hold: the standard ones, and those named here."""
        named = [name for duty in self.duties for name in (duty.name, *duty.satisfied_by)]
        if self.findings.model_fields_set or self.sources.findings:
            named.append(self.findings.action)
        for asset_class in self.classes.values():
            named += asset_class.renewing_actions
            named += [
                name for policy in asset_class.policies.chosen.values() for name in policy.named_actions
            ]
        return all_actions(named)

    def duties_of(self, class_name: str) -> ClassDuties:
        return ClassDuties([duty for duty in self.duties if duty.covers_class(class_name)], self.findings)

    def today(self) -> date:
        return self.day_of(datetime.now(UTC))

    def day_of(self, moment: datetime) -> date:
        """Find the day of a moment in the records' time zone, or else in the schedule's."""
        zone = self.timezone or self.schedule.timezone
        return moment.astimezone(ZoneInfo(zone) if zone else None).date()

    @field_validator("timezone")
    @classmethod
    def _is_a_time_zone(cls, name: str | None) -> str | None:
        try:
            if name is not None:
                ZoneInfo(name)
        except ZoneInfoNotFoundError, ValueError, OSError:
            raise ValueError(f"{name!r} is not a time zone; use a name such as Europe/Kyiv") from None
        return name

    @field_validator("observed_from", "observed_until")
    @classmethod
    def _is_plausible(cls, day: date | None) -> date | None:
        if day and day.year not in PLAUSIBLE_YEARS:
            raise ValueError(f"the year of {day} is out of range; leave the key out to set no limit")
        return day

    @model_validator(mode="after")
    def _log_has_a_span(self) -> Config:
        if self.observed_from and self.observed_until and self.observed_until < self.observed_from:
            raise ValueError("observed_until is before observed_from")
        return self

    @model_validator(mode="after")
    def _actions_are_consistent(self) -> Config:
        check_duties(self.duties, self.findings)
        rules = (*self.calendar.blackouts, *self.calendar.never_together)
        used = [*self.calendar.job_hours, *(name for rule in rules for name in rule.actions)]
        require_actions("calendar", used, self.actions)
        return self

    @model_validator(mode="after")
    def _calendar_names_classes(self) -> Config:
        self.calendar.require_classes(self.classes)
        return self
