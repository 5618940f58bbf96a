"""The keys of the policies that follow a trend in readings."""

from typing import Annotated, Literal

from pydantic import Field

from pipeplan.config.policies.base import PolicyConfig

Tolerance = Annotated[float, Field(gt=0, lt=1, strict=True)]


class TrendConfig(PolicyConfig):
    form: Literal["auto", "linear", "quadratic", "cubic", "exponential", "power"] = "auto"
    significance: Annotated[float, Field(gt=0, le=0.1, strict=True)] = 0.002
    # How far past the last reading a date may lie, in multiples of the span of the readings.
    max_extrapolation: Annotated[float, Field(gt=0, le=20, strict=True)] = 3.0
