"""`[guards]`, `[time_limits]` and `[retraining]`: what an unattended run may do."""

from typing import Annotated

from pydantic import Field

from pipeplan.config.section import Section, Share

# At most 20 days: servers keep their limits as 32-bit milliseconds.
_Seconds = Annotated[float, Field(gt=0, le=20 * 86_400, strict=True)]


class GuardsConfig(Section):
    """The limits beyond which a run refuses to publish, and how often it retries a connection."""

    max_shrink_share: Share = 0.2  # of the rows that a source gave the last published run
    max_rejected_share: Share = 0.5  # of a source's rows that the config does not filter out
    max_rejected_rise: Share = 0.1  # in that share, since the last published run
    max_moved_share: Share = 0.3  # of the published dates
    connection_retries: Annotated[int, Field(ge=0, le=12, strict=True)] = 4  # after 1, 2, 4, ... seconds


class TimeLimitsConfig(Section):
    """The longest that pipeplan waits for a database, and the longest that a run may take."""

    connect_seconds: _Seconds = 15
    lock_seconds: _Seconds = 60
    statement_seconds: _Seconds = 1800
    run_seconds: _Seconds = 6 * 3600


class RetrainingConfig(Section):
    """The age at which a fit is made again."""

    max_fit_age_days: Annotated[int, Field(ge=0, strict=True)] = 30
