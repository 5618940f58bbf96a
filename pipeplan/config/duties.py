"""`[[duties]]` and `[findings]`: work that a rule demands, whatever the failure models say."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from itertools import combinations
from typing import Annotated

from pydantic import Field, model_validator

from pipeplan.config.actions import action_key
from pipeplan.config.calendar import normalised_name
from pipeplan.config.reading import Values
from pipeplan.config.section import NonNegative, Positive, Section
from pipeplan.tables import Action

_Days = Annotated[int, Field(ge=0, le=36_500, strict=True)]
_Months = Annotated[float, Field(ge=0.5, le=1200, multiple_of=0.5, strict=True)]
_LIMITS = ("times_per_year", "every_years", "within_months", "within_weeks", "within_days")


class _JobKeys(Section):
    """What one job costs and takes."""

    job_cost: NonNegative | None = None
    job_hours: Positive | None = None


class DutyConfig(_JobKeys):
    """One rule for recurring visits. Where several of one name apply to an asset, all their limits hold."""

    name: Action
    classes: list[str] = []  # empty: all
    where: dict[str, Annotated[Values, Field(min_length=1)]] = {}
    times_per_year: Annotated[int, Field(ge=1, le=365, strict=True)] | None = None
    every_years: Annotated[int, Field(ge=1, le=100, strict=True)] | None = None
    within_months: _Months | None = None
    within_weeks: Annotated[int, Field(ge=1, le=5200, strict=True)] | None = None
    within_days: Annotated[_Days, Field(ge=1)] | None = None
    satisfied_by: list[Action] = []  # other work that counts as a visit
    grace_days: _Days | None = None  # for an asset with no recorded visit
    margin_days: _Days | None = None
    recorded_from: date | None = None  # the log has every visit from this day on
    job_hours_per_km: Positive | None = None

    @property
    def limit_days(self) -> int | None:
        """The limit between visits, where it is given in weeks or days."""
        return 7 * self.within_weeks if self.within_weeks else self.within_days

    def covers_class(self, name: str) -> bool:
        return not self.classes or _name_key(name) in map(_name_key, self.classes)

    @model_validator(mode="after")
    def _has_one_limit_of_each_kind(self) -> DutyConfig:
        given = [key for key in _LIMITS if getattr(self, key)]
        if not given:
            raise ValueError(f"the duty {self.name} needs a limit: {', '.join(_LIMITS)}")
        for kind in (_LIMITS[:2], _LIMITS[2:]):
            if len(both := [key for key in given if key in kind]) > 1:
                raise ValueError(f"give {both[0]} or {both[1]}, not both")
        if self.recorded_from and not 1900 <= self.recorded_from.year <= 2100:
            raise ValueError(f"the year of recorded_from, {self.recorded_from}, is out of range")
        return self


class FindingsConfig(_JobKeys):
    """The time allowed for a repair, by the grade of the finding."""

    action: Action = "repair"
    within_days: dict[str, _Days] = {}
    within_months: dict[str, _Months] = {}
    no_deadline: Values = []  # grades that are only watched

    @property
    def grades(self) -> list[str]:
        return [*self.within_days, *self.within_months, *map(str, self.no_deadline)]

    @model_validator(mode="after")
    def _names_each_grade_once(self) -> FindingsConfig:
        keys = [_name_key(grade) for grade in self.grades]
        if twice := [grade for grade, key in zip(self.grades, keys, strict=True) if keys.count(key) > 1]:
            raise ValueError(f"the grade {twice[0]} is given more than once")
        return self


@dataclass(frozen=True)
class ClassDuties:
    """The duties that may apply to the assets of one class, and the deadlines of their findings."""

    duties: Sequence[DutyConfig] = ()
    findings: FindingsConfig = FindingsConfig()  # noqa: RUF009 - it is immutable

    def by_name(self) -> dict[str, list[DutyConfig]]:
        named: dict[str, list[DutyConfig]] = {}
        for duty in self.duties:
            named.setdefault(duty.name, []).append(duty)
        return named


def check_duties(duties: Sequence[DutyConfig], findings: FindingsConfig) -> None:
    """Refuse duties of one name that would count an asset's visits differently, or that findings use."""
    for one, other in combinations(duties, 2):
        may_meet = not one.classes or any(map(other.covers_class, one.classes))
        differ = {*one.satisfied_by} != {*other.satisfied_by} or one.recorded_from != other.recorded_from
        if one.name == other.name and may_meet and differ:
            raise ValueError(
                f"duties: those named {one.name} that share a class need the same satisfied_by "
                "and recorded_from"
            )
    if action_key(findings.action) in [action_key(duty.name) for duty in duties]:
        raise ValueError(
            f"duties: {findings.action} is the action of findings; rename the duty, or set findings.action"
        )


def _name_key(name: str) -> str:
    return normalised_name(name).replace(" ", "")
