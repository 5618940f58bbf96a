"""`[alerts]`: who is told of a failed night and of work that cannot wait."""

from typing import Annotated, Any

from pydantic import Field, SecretStr, field_validator

from pipeplan.config.section import ConfigPath, Section


class AlertsConfig(Section):
    """Where alerts go. The URLs hold tokens, so they are never shown or stored."""

    urls: list[SecretStr] = []  # Apprise's
    heartbeat_url: SecretStr | None = None  # fetched after each night that publishes
    digest: bool = False
    timeout_seconds: Annotated[float, Field(gt=0, le=600, strict=True)] = 30  # for each message
    ledger: ConfigPath | None = None  # the file that says what has been sent

    @field_validator("urls", mode="before")
    @classmethod
    def _one_or_many(cls, urls: Any) -> Any:
        return [urls] if isinstance(urls, str) else urls
