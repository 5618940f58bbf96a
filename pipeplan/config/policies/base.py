"""The base of every policy's config section: the keys that all share, and the traits that each declares."""

from typing import Annotated, ClassVar

from pydantic import Field

from pipeplan.config.fitting import FitOptions
from pipeplan.config.section import Positive, Section
from pipeplan.tables import Action


def cause_key(text: str) -> str:
    """Write a cause so that case and spacing do not tell two entries apart."""
    return " ".join(text.casefold().split())


class PolicyConfig(Section):
    """One policy's settings for one class of assets.

    The ClassVars are the policy's traits. They are not config keys: other layers read them, and so need
    not know any policy by name.
    """

    # The input table that it cannot plan without. A class with no rows there gets a warning.
    needs_table: ClassVar[str | None] = None
    # It models failures as hidden until a visit finds them. Such a section extends HiddenFailuresConfig.
    hidden_failures: ClassVar[bool] = False
    # Its anchor day is `Fleet.renewal_day`, so its published rows hold an estimated renewal day still.
    counts_from_renewal: ClassVar[bool] = False
    # Its work pays only against wear, so its fit must allow for wear beyond the ages that the records reach.
    needs_wear: ClassVar[bool] = False
    # Work that other work follows, so that the calendar lists no later turn of it.
    unrepeated_actions: ClassVar[tuple[str, ...]] = ()
    # The attributes of `assets` that it reads where the register has them.
    optional_attributes: ClassVar[tuple[str, ...]] = ()

    action: Action
    window: Annotated[float, Field(ge=0, lt=1, strict=True)] = 0.1
    max_interval_days: Annotated[float, Field(ge=1, le=73_000, strict=True)] | None = None
    current_interval_days: Positive | None = None  # today's fixed practice, to compare the plan with
    job_hours: Positive | None = None
    job_hours_per_km: Positive | None = None  # on top of job_hours, for assets that have a length
    restarted_by: list[Action] = []  # other work that counts as this action too
    # The causes of failure, as the log names them, that this work does away with. By default, all.
    removes: Annotated[list[Annotated[str, Field(pattern=r"\S")]], Field(min_length=1)] | None = None

    def removes_cause(self, label: str) -> bool:
        """Whether the work removes a cause, as `cause_key` writes it. A failure with none named counts."""
        return self.removes is None or not label or label in map(cause_key, self.removes)

    @property
    def restarting_actions(self) -> tuple[str, ...]:
        """The recorded work from which this policy's interval counts again."""
        return tuple(sorted({self.action, "replacement", *self.restarted_by}))

    @property
    def named_actions(self) -> tuple[str, ...]:
        """The work that the section names, in `restarted_by` or in a key that ends in "action"."""
        return (*self.restarted_by, *(value for key, value in self if key.endswith("action") and value))

    @property
    def attributes(self) -> tuple[str, ...]:
        """The attributes that `assets` must have."""
        return ()

    @property
    def limited_readings(self) -> tuple[str, ...]:
        """The columns of `readings` to which it gives a limit."""
        return ()

    @property
    def renewing_actions(self) -> tuple[str, ...]:
        """The work that this policy takes to leave an asset as new."""
        return ()

    @property
    def counts_by_km(self) -> bool:
        """Whether the policy works per km, so that splitting a line into more rows moves no date."""
        return False

    def check_class(self, options: FitOptions, clock: str) -> None:
        """Raise ValueError if the policy cannot plan a class with this failure model and clock."""
