"""The `[orders]` section: which jobs are ordered, and in the words of which maintenance system."""

from datetime import date
from typing import Annotated, Literal, get_args

from pydantic import Field, field_validator, model_validator

from pipeplan.config.section import Section

OrderColumn = Literal[
    "change",
    "job_id",
    "asset_id",
    "asset_class",
    "action",
    "scheduled_on",
    "finishes_on",
    "previous_scheduled_on",
    "due_on",
    "deadline_on",
    "base",
    "crew",
    "job_hours",
    "job_cost",
    "summary",
    "description",
    "change_reason",
    "run_id",
]
ORDER_COLUMNS: tuple[OrderColumn, ...] = get_args(OrderColumn)
_Header = Annotated[str, Field(min_length=1)]


class OrdersConfig(Section):
    """What `pipeplan orders` exports."""

    days_ahead: Annotated[int, Field(ge=0, le=3660, strict=True)] = 60
    columns: dict[OrderColumn, _Header] = {}  # ours = theirs; without it, all of ours
    constants: dict[_Header, str | int] = {}  # further columns of theirs
    codes: dict[Literal["change", "action", "asset_class", "base"], dict[str, str]] = {}
    date_format: str = "%Y-%m-%d"  # in a CSV file; a workbook holds real dates
    delimiter: Literal[",", ";", "\t", "|"] = ","

    @property
    def headers(self) -> dict[OrderColumn, str]:
        return self.columns or {name: name for name in ORDER_COLUMNS}

    @field_validator("date_format")
    @classmethod
    def _tells_days_apart(cls, pattern: str) -> str:
        days = (date(2001, 2, 3), date(2002, 2, 3), date(2001, 3, 3), date(2001, 2, 4))
        if len({day.strftime(pattern) for day in days}) < len(days):
            raise ValueError("should show the day, the month and the year, as %d.%m.%Y does")
        return pattern

    @model_validator(mode="after")
    def _columns_make_an_order(self) -> OrdersConfig:
        if missing := [name for name in ("job_id", "change") if name not in self.headers]:
            raise ValueError(
                f"columns needs {' and '.join(missing)}, to tell a cancelled order from a new one"
            )
        headers = [*self.headers.values(), *self.constants]
        if repeated := [header for header in headers if headers.count(header) > 1]:
            raise ValueError(f"two columns are called {repeated[0]!r}")
        if unknown := set(self.codes.get("change", ())) - {"new", "moved", "cancelled"}:
            raise ValueError(f"codes.change has {min(unknown)!r}; the changes are new, moved and cancelled")
        return self
