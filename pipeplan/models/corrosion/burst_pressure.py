"""Burst pressure of a pipe with one metal loss, by B31G, modified B31G or DNV-RP-F101.

All three have the form P(x) = P0 (1 − a x)/(1 − a x/M), where x is the depth over the wall, P0 the sound
pipe's burst pressure, a the defect's shape and M its bulging factor. So the depth at a given pressure has
a closed form too. Lengths are in mm, and stresses and pressures in MPa.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal, get_args

import numpy as np

from pipeplan.arrays import Floats
from pipeplan.errors import ParameterError
from pipeplan.models import checks

Method = Literal["b31g", "modified_b31g", "dnv_rp_f101"]
FlowStress = Literal["smys_plus_69", "1.1_smys"]
DEFAULT_SAFETY_FACTOR, DEFAULT_DEPTH_LIMIT_PCT = 1.39, 80.0
# The specified minimum yield and tensile strengths of the grades A, B and X42 to X80.
_YIELD = (207, 241, 290, 317, 359, 386, 414, 448, 483, 552)
_TENSILE = (331, 414, 414, 434, 455, 490, 517, 531, 565, 621)


@dataclass(frozen=True)
class BurstCurve:
    """Each defect's burst pressure as a function of its depth."""

    sound_mpa: Floats
    shape: Floats
    bulging: Floats

    @classmethod
    def of(
        cls,
        method: str,
        diameter: Floats | float,
        wall: Floats,
        length: Floats,
        smys: Floats,
        uts: Floats | float = np.nan,
        flow_stress: str | None = None,
    ) -> BurstCurve:
        """Build the curves. An infinite length is allowed, and a missing `uts` is that of the grade."""
        z = length**2 / (diameter * wall)
        if method == "dnv_rp_f101":
            strength = np.where(np.isnan(uts), np.interp(smys, _YIELD, _TENSILE), uts)
            return cls(2 * wall / (diameter - wall) * strength, np.ones_like(z), np.sqrt(1 + 0.31 * z))
        flow_stress = flow_stress or ("1.1_smys" if method == "b31g" else "smys_plus_69")
        sound = 2 * wall / diameter * (1.1 * smys if flow_stress == "1.1_smys" else smys + 68.95)
        if method == "b31g":
            return cls(sound, np.where(z > 20, 1.0, 2 / 3), np.where(z > 20, np.inf, np.sqrt(1 + 0.8 * z)))
        short = np.minimum(z, 50)
        bulging = np.where(z > 50, 0.032 * z + 3.3, np.sqrt(1 + 0.6275 * short - 0.003375 * short**2))
        return cls(sound, np.full_like(z, 0.85), bulging)

    def pressure(self, depth_pct: Floats) -> Floats:
        """Return the burst pressures at these depths."""
        lost = self.shape * depth_pct / 100
        return self.sound_mpa * (1 - lost) / np.maximum(1 - lost / self.bulging, 1e-12)

    def depth_at(self, pressure: Floats | float) -> Floats:
        """Return the depths (0 to 100%) at which the defects burst at this pressure."""
        share = np.minimum(pressure / self.sound_mpa, 1.0)
        depth = (1 - share) / (self.shape * np.maximum(1 - share / self.bulging, 1e-12))
        return 100 * np.minimum(depth, 1.0)


def solve(parameters: Mapping[str, Any]) -> dict[str, Any]:
    """Find one defect's burst pressure and, given `maop_mpa`, the depth at which it must be mended."""
    required = ("diameter_mm", "wall_mm", "length_mm")
    optional = ("method", "depth_pct", "depth_mm", "smys_mpa", "uts_mpa", "flow_stress", "maop_mpa")
    limits = {"safety_factor": DEFAULT_SAFETY_FACTOR, "depth_limit_pct": DEFAULT_DEPTH_LIMIT_PCT}
    checks.keys("corrosion", parameters, required, (*optional, *limits))
    method = checks.choice("method", parameters.get("method", "modified_b31g"), get_args(Method))
    flow_stress = parameters.get("flow_stress")
    if flow_stress is not None:
        checks.choice("flow_stress", flow_stress, get_args(FlowStress))
    if "smys_mpa" not in parameters and not (method == "dnv_rp_f101" and "uts_mpa" in parameters):
        raise ParameterError(f"{method} needs smys_mpa{' or uts_mpa' * (method == 'dnv_rp_f101')}")

    def given(name: str) -> Floats:
        value = parameters.get(name, limits.get(name))
        return np.array(np.nan) if value is None and name not in parameters else checks.positive(name, value)

    diameter, wall, length = map(given, required)
    if 2 * wall >= diameter:
        raise ParameterError("wall_mm must be less than half of diameter_mm")
    depth = _depth_pct(parameters, wall)
    curve = BurstCurve.of(method, diameter, wall, length, given("smys_mpa"), given("uts_mpa"), flow_stress)
    answer: dict[str, Any] = {"burst_mpa": float(curve.pressure(depth))}
    if "maop_mpa" in parameters:
        maop = given("maop_mpa")
        limit = min(float(curve.depth_at(given("safety_factor") * maop)), float(given("depth_limit_pct")))
        ratio = answer["burst_mpa"] / float(maop)
        answer |= {"pressure_ratio": ratio, "limit_depth_pct": limit, "past_limit": bool(depth >= limit)}
    return answer


def _depth_pct(parameters: Mapping[str, Any], wall: Floats) -> Floats:
    named = [name for name in ("depth_pct", "depth_mm") if name in parameters]
    if len(named) != 1:
        raise ParameterError("corrosion needs either depth_pct or depth_mm")
    depth = checks.non_negative(named[0], parameters[named[0]])
    depth = 100 * depth / wall if named == ["depth_mm"] else depth
    if depth > 100:
        raise ParameterError(f"{named[0]} is deeper than the wall")
    return depth
