"""The simulated operator's map: a town, and six trunk lines that bring gas to it.

A position is a complex number: metres east of the town's centre, plus i times metres north.
"""

from functools import cache

import numpy as np
from numpy.typing import ArrayLike, NDArray

type Positions = NDArray[np.complex128]

ZONE = "plains"
TOWN_RADIUS_M = 3000
LINES_KM = {"Amber": 62, "Birch": 48, "Cedar": 55, "Delta": 68, "Elm": 42, "Flint": 51}

_BEARINGS = np.radians([8, 52, -38, 172, 128, 214])  # from the east; the first three are the east base's
_LONGITUDE, _LATITUDE = -97.6, 40.3
_METRES_PER_DEGREE = 85_020, 111_040  # of longitude and of latitude there
_LEGS = 24


def wkt(positions: ArrayLike) -> str:
    """Write one position as a point, or several as a line, in degrees on WGS 84."""
    east, north = _METRES_PER_DEGREE
    points = [
        f"{_LONGITUDE + at.real / east:.5f} {_LATITUDE + at.imag / north:.5f}"
        for at in np.atleast_1d(positions)
    ]
    return f"{'LINESTRING' if len(points) > 1 else 'POINT'} ({', '.join(points)})"


@cache
def line_course(line: int) -> Positions:
    """Return the bends of a trunk line, evenly spaced from the edge of the town outward."""
    legs = np.arange(_LEGS)
    headings = _BEARINGS[line] + 0.3 * np.sin(legs / 3 + 2 * line) + 0.2 * np.sin(1.7 * legs + line)
    steps = 1000 * list(LINES_KM.values())[line] / _LEGS * np.exp(1j * headings)
    return TOWN_RADIUS_M * np.exp(1j * _BEARINGS[line]) + np.append(0, np.cumsum(steps))


def beside_line(number: int, share: float, aside_m: float) -> dict[str, str]:
    """Give the route, base, zone and shape of a site, a `share` of the way out along a line.

    Successive numbers take the lines in turn.
    """
    line = number % len(LINES_KM)
    on_line = np.interp(share * _LEGS, np.arange(_LEGS + 1), line_course(line))
    shape = wkt(on_line + aside_m * 1j * np.exp(1j * _BEARINGS[line]))
    return {
        "route": list(LINES_KM)[line],
        "base": "east" if line < 3 else "west",
        "zone": ZONE,
        "shape": shape,
    }


def in_town(number: int, count: int) -> dict[str, str]:
    """Give the base, zone and shape of one of `count` sites that cover the town evenly."""
    golden_angle = np.pi * (3 - np.sqrt(5))
    position = 0.85 * TOWN_RADIUS_M * np.sqrt((number + 0.5) / count) * np.exp(1j * golden_angle * number)
    return {"base": "town", "zone": ZONE, "shape": wkt(position)}


def streets(random: np.random.Generator) -> list[Positions]:
    """Lay out the town's streets, each from one crossing to the next.

    The grid bends a little and thins toward its ragged edge, and few streets cross the river.
    """
    east, north = np.meshgrid(np.arange(-15, 16) * 260.0, np.arange(-18, 19) * 190.0)
    crossings = (east + 130 * np.sin(north / 900) + 1j * (north + 110 * np.sin(east / 1100))) * np.exp(0.2j)
    starts = np.append(crossings[:, :-1], crossings[:-1])
    ends = np.append(crossings[:, 1:], crossings[1:])
    middles = (starts + ends) / 2
    reach = np.abs(middles) / (TOWN_RADIUS_M * (1 + 0.12 * np.sin(5 * np.angle(middles))))
    chance = np.where(reach < 1, 1 - 0.15 * reach**2, 0)
    is_north = [at.imag > 500 * np.sin(at.real / 800) - 800 for at in (starts, ends)]
    chance[is_north[0] != is_north[1]] *= 0.15
    return list(np.column_stack([starts, ends])[random.random(len(chance)) < chance])
