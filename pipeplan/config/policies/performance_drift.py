"""The config section of performance_drift: work on an asset whose readings drift to a limit."""

from math import isfinite
from typing import Annotated, Any, ClassVar

from pydantic import BeforeValidator, Field, field_validator, model_validator

from pipeplan.config.policies.trend import Tolerance, TrendConfig
from pipeplan.config.section import Positive, Section
from pipeplan.tables import Action

_NOT_READINGS = ("", "asset_id", "measured_at", "asset", "group", "row")


def _number_or_attribute(given: Any) -> Any:
    if isinstance(given, str) and any(map(str.isalpha, given)):
        return given
    if isinstance(given, int | float) and not isinstance(given, bool) and isfinite(given):
        return float(given)
    raise ValueError("should be a number without quotation marks, or the name of a column of the assets")


Bound = Annotated[float | str, BeforeValidator(_number_or_attribute)]


class ReadingLimit(Section):
    """The limits of one column of `readings`, and the work that they call for."""

    min: Bound | None = None
    max: Bound | None = None
    error: Positive | None = None  # the standard deviation of one reading
    action: Action | None = None
    cost: Positive | None = None
    restored_by: list[Action] | None = None
    read_every_days: Annotated[float, Field(ge=1, le=36_500, strict=True)] | None = None

    @model_validator(mode="after")
    def _has_a_limit(self) -> ReadingLimit:
        if self.min is None and self.max is None:
            raise ValueError("give min, max or both")
        if isinstance(self.min, float) and isinstance(self.max, float) and self.min >= self.max:
            raise ValueError(f"min ({self.min:g}) must be below max ({self.max:g})")
        return self


class PerformanceDriftConfig(TrendConfig):
    needs_table: ClassVar[str | None] = "readings"

    action: Action = "inspection"
    tolerance: Tolerance = 0.04
    inspection_cost: Positive | None = None
    limits: dict[str, ReadingLimit] = {}  # by column of `readings`

    @property
    def attributes(self) -> tuple[str, ...]:
        """The columns of the assets that hold limits."""
        bounds = [bound for limit in self.limits.values() for bound in (limit.min, limit.max)]
        return tuple(bound for bound in bounds if isinstance(bound, str))

    @property
    def limited_readings(self) -> tuple[str, ...]:
        return tuple(self.limits)

    @property
    def named_actions(self) -> tuple[str, ...]:
        limits = self.limits.values()
        own = [name for limit in limits for name in (self.action_at(limit), *(limit.restored_by or ()))]
        return (*super().named_actions, *own)

    def action_at(self, limit: ReadingLimit) -> Action:
        """The work that a limit calls for. By default that is no inspection, which would restore nothing."""
        return limit.action or ("service" if self.action == "inspection" else self.action)

    def restoring_actions(self, limit: ReadingLimit | None = None) -> tuple[str, ...]:
        """The recorded work after which a trend starts anew: that of a limit, or of power and fuel."""
        action = self.action if limit is None else self.action_at(limit)
        others = ["overhaul", *self.restarted_by]
        if limit is not None and limit.restored_by is not None:
            others = [*limit.restored_by]
        return ("replacement", *others, *([] if action == "inspection" else [action]))

    @field_validator("limits")
    @classmethod
    def _name_readings(cls, limits: dict[str, ReadingLimit]) -> dict[str, ReadingLimit]:
        for name in limits:
            if name.strip().lower() in _NOT_READINGS:
                raise ValueError(
                    f"a reading cannot be called {name!r}; give it another name in sources.readings.columns"
                )
        return limits
