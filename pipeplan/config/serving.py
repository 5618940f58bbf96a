"""`[schedule]` and `[dask]`: when and where runs take place."""

from typing import Annotated
from urllib.parse import urlsplit
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import Field, field_validator, model_validator

from pipeplan.config.cron import spell_out
from pipeplan.config.section import NonNegative, Positive, Section


class ScheduleConfig(Section):
    """When `pipeplan serve` runs, and how it waits for changed records to settle."""

    cron: str = "0 2 * * *"
    timezone: str | None = None  # by default the config's, or else the machine's
    poll_seconds: Positive = 30
    quiet_seconds: NonNegative = 60  # without a further change, before retraining
    max_wait_seconds: NonNegative = 1800  # from the first change, however long the burst goes on

    @field_validator("cron")
    @classmethod
    def _is_a_cron_expression(cls, cron: str) -> str:
        spell_out(cron)
        return " ".join(cron.split())

    @field_validator("timezone")
    @classmethod
    def _is_a_time_zone(cls, name: str) -> str:
        try:
            return ZoneInfo(name).key
        except ZoneInfoNotFoundError, ValueError, OSError:
            raise ValueError(f"there is no time zone {name!r}; one is written like Europe/Kyiv") from None


class DaskConfig(Section):
    """The Dask cluster to run on: local workers, or a scheduler's address."""

    workers: Annotated[int, Field(ge=1, strict=True)] | None = None  # processes on this machine
    address: str | None = None  # of a scheduler that is running already

    @model_validator(mode="after")
    def _names_one_cluster(self) -> DaskConfig:
        if (self.workers is None) == (self.address is None):
            raise ValueError("give either workers or address")
        if self.address is not None:
            parts = urlsplit(self.address)
            if not (parts.hostname and parts.port):
                raise ValueError("address should look like tcp://host:8786")
        return self
