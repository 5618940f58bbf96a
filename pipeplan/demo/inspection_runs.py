"""Simulated lines with known defects, and the tallies of imperfect tools.

The truth follows other distributions than the model's, so that the model is tested and not echoed.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pipeplan.arrays import Floats

FAST_STRETCH = (0.60, 0.66)  # as shares of the length


@dataclass(frozen=True)
class World:
    """How a line corrodes, and how well its tools see that. Lengths are in metres."""

    joints: int = 1200
    defects: int = 1200
    joint_m: float = 12.1
    joint_sd: float = 0.05
    short_joints: float = 0.12
    clustered: float = 0.6  # the share of the defects that lie in colonies
    rate: float = 0.5  # % of the wall a year, before the stretches' and defects' factors
    fast: float = 4.0  # the factor in FAST_STRETCH
    by_depth: bool = False  # deep defects are those that grow fast
    slowing: float = 1.0  # depth grows as time to this power
    error: float = 7.8  # ±10% of the wall, 80% of the time
    bias: float = 2.0
    found: float = 0.93
    missed_welds: float = 0.01
    along: float = 0.05
    around: float = 0.25


class SimulatedLine:
    """A line's welds and defects. Times are in years from its first possible run."""

    def __init__(self, world: World, seed: int) -> None:
        self.world, self.random = world, (random := np.random.default_rng(seed))
        n = world.defects
        joints = random.normal(world.joint_m, world.joint_sd, world.joints)
        joints = np.where(
            random.random(world.joints) < world.short_joints, random.uniform(1, 12, world.joints), joints
        )
        self.welds = np.append(0, np.cumsum(joints))
        self.length = length = self.welds[-1]
        colonies = random.integers(n // 12 + 1, size=n)
        centre, hour = random.uniform(5, length - 5, n), random.normal(6, 2.5, n)
        inside = random.random(n) < world.clustered
        self.distance = np.where(inside, centre[colonies] + random.normal(0, 1.2, n), centre).clip(
            0.5, length - 0.5
        )
        self.clock = np.where(inside, hour[colonies] + random.normal(0, 1.2, n), hour) % 12
        self.sizes = random.lognormal(np.log(35), 0.6, (2, n))
        self.start = random.lognormal(np.log(13), 0.5, n).clip(max=60)
        self.born = np.where(random.random(n) < 0.2, random.uniform(0, 15, n), 0)
        knots = np.arange(0, length + 400, 400)
        self.in_fast = (self.distance > FAST_STRETCH[0] * length) & (self.distance < FAST_STRETCH[1] * length)
        self.rate = world.rate * np.exp(np.interp(self.distance, knots, random.normal(0, 0.5, len(knots))))
        self.rate *= random.lognormal(-0.1, 0.45, n) * np.where(self.in_fast, world.fast, 1)
        self.rate *= self.start / 15 if world.by_depth else 1
        self.start[self.born > 0] = 0

    def depth(self, years: float) -> Floats:
        """Return each defect's true depth, in % of the wall."""
        age = np.maximum(years - self.born, 0)
        return np.minimum(self.start + self.rate * 8 * (age / 8) ** self.world.slowing, 100)

    def tally(
        self, years: float, span: tuple[float, float] = (0, 1), backwards: bool = False, cut_outs: int = 0
    ) -> pd.DataFrame:
        """Simulate one run's features, with `truth`: the number of the defect or weld, or −1."""
        world, random = self.world, self.random
        welds = pd.DataFrame({"distance_m": self.welds, "kind": "weld", "truth": np.arange(len(self.welds))})
        false = random.uniform(0, self.length, int(world.missed_welds * world.joints / 2))
        n = world.defects
        read = np.rint(self.depth(years) + random.normal(0, world.bias) + random.normal(0, world.error, n))
        length, width = self.sizes * random.lognormal(0, 0.25, (2, n))
        losses = pd.DataFrame(
            {
                "distance_m": self.distance + random.normal(0, world.along, n) + backwards * length / 1000,
                "kind": "metal_loss",
                "truth": np.arange(n),
                "depth_pct": read.clip(max=100),
                "length_mm": length,
                "width_mm": width,
                "clock": (self.clock + random.normal(0, 0.3) + random.normal(0, world.around, n)) % 12,
            }
        )[(read >= 10) & (self.depth(years) > 0) & (random.random(n) < world.found)]
        added = pd.DataFrame({"distance_m": false, "kind": "weld", "truth": -1})
        rows = pd.concat([welds[random.random(len(welds)) > world.missed_welds], added, losses])
        rows = rows[rows["distance_m"].between(span[0] * self.length - 0.01, span[1] * self.length + 0.01)]
        place = rows["distance_m"].to_numpy()
        kept, shift, new_welds = np.ones(len(rows), bool), np.zeros(len(rows)), []
        for start in np.sort(random.random(cut_outs) * (self.length - 60)):
            old, new = random.uniform(3, 40) + np.array([0, random.uniform(-3, 20)])
            kept &= (place < start) | (place > start + old)
            new_welds += list(start + shift[place.argmax()] + np.linspace(0, new, 2 + int(new // 12)))
            shift += (place > start) * (new - old)
        added = pd.DataFrame({"distance_m": new_welds, "kind": "weld", "truth": -1})
        rows = pd.concat([rows.assign(distance_m=place + shift)[kept], *[added] * bool(new_welds)])
        knots = np.arange(-200, np.nan_to_num(rows["distance_m"].max()) + 400, 200)
        drift = np.cumsum(200 * (random.normal(0, 0.003) + random.normal(0, 0.002, len(knots))))
        odometer = (
            rows["distance_m"]
            + np.interp(rows["distance_m"], knots, drift)
            + random.normal(0, 0.015, len(rows))
        )
        return rows.assign(
            distance_m=odometer.max() - odometer if backwards else odometer - span[0] * self.length,
            clock=(12 - rows["clock"]) % 12 if backwards else rows["clock"],
            inspected_on=day_of(years),
            wall_mm=8.7,
            smys_mpa=np.nan,
        ).sort_values("distance_m", ignore_index=True)


def day_of(years: float) -> pd.Timestamp:
    return pd.Timestamp("2005-01-01") + pd.Timedelta(round(365.2425 * years), "D")
