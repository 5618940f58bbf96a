"""The config section of corrosion: mend metal loss before it reaches a limit, and inspect the line again."""

from typing import Annotated, ClassVar

from pydantic import Field, model_validator

from pipeplan.config.policies.base import PolicyConfig
from pipeplan.config.section import Positive
from pipeplan.models.corrosion.burst_pressure import (
    DEFAULT_DEPTH_LIMIT_PCT,
    DEFAULT_SAFETY_FACTOR,
    FlowStress,
    Method,
)
from pipeplan.tables import Action

# The attributes of `assets` that describe a line: those that it must have, and those that it may.
LINE_ATTRIBUTES = ("diameter_mm", "maop_mpa")
OPTIONAL_LINE_ATTRIBUTES = ("smys_mpa", "uts_mpa", "wall_mm")
DEFAULT_DIG_LENGTH_M = 10.0


class CorrosionConfig(PolicyConfig):
    needs_table: ClassVar[str | None] = "features"
    optional_attributes: ClassVar[tuple[str, ...]] = OPTIONAL_LINE_ATTRIBUTES

    action: Action = "inspection"  # the next in-line inspection
    dig_action: Action = "dig"
    method: Method = "modified_b31g"
    flow_stress: FlowStress | None = None  # by default, the method's own
    safety_factor: Annotated[float, Field(ge=1, le=5, strict=True)] = DEFAULT_SAFETY_FACTOR
    depth_limit_pct: Annotated[float, Field(ge=10, le=100, strict=True)] = DEFAULT_DEPTH_LIMIT_PCT
    confidence: Annotated[float, Field(ge=0.5, le=0.999, strict=True)] = 0.9
    tool_error_pct: Annotated[float, Field(ge=1, le=50, strict=True)] = 10.0  # ± this, 80% of the time
    growth_mm_per_year: Annotated[float, Field(gt=0, le=10, strict=True)] | None = None
    dig_length_m: Positive = DEFAULT_DIG_LENGTH_M
    dig_cost: Positive | None = None
    dig_hours: Positive | None = None
    inspection_cost: Positive | None = None
    failure_cost: Positive | None = None

    @model_validator(mode="after")
    def _keys_agree(self) -> CorrosionConfig:
        if self.dig_action in (self.action, "replacement"):
            raise ValueError(
                "dig_action must differ from action, and from replacement, which renews the line"
            )
        if self.flow_stress and self.method == "dnv_rp_f101":
            raise ValueError("dnv_rp_f101 uses the tensile strength, so it has no flow_stress")
        if self.restarted_by:
            raise ValueError("only a tally in features restarts the interval, so leave restarted_by out")
        return self

    @property
    def attributes(self) -> tuple[str, ...]:
        return LINE_ATTRIBUTES
