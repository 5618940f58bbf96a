"""The keys of a class that say how its failures are modelled."""

from typing import Any, Literal

from pydantic import field_validator

from pipeplan.config.section import Section


class FitOptions(Section):
    repair: Literal["minimal", "renewal"] = "minimal"
    group_by: list[str] = []
    covariates: list[str] = []
    climate: list[str] = []
    family: Literal["auto", "weibull", "exponential", "lognormal"] = "auto"
    engine: Literal["auto", "lifelines", "newton"] = "auto"
    # An engineer's stated life, in days, for a class with too few failures to fit.
    life: dict[str, Any] | None = None

    @field_validator("life")
    @classmethod
    def _is_a_life(cls, stated: dict[str, Any] | None) -> dict[str, Any] | None:
        if stated is not None:
            from pipeplan.models.life import Life

            Life.parse(stated)
        return stated
