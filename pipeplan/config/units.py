"""The units that a source may declare. A column's own unit is the end of its name."""

import re
from difflib import get_close_matches

_MM_OF_MERCURY_KPA = 0.133322387415
# Each quantity's spellings, with the scale and offset that lead to its first unit.
_QUANTITIES: tuple[dict[str, tuple[float, float]], ...] = (
    {
        "m metre metres meter meters м": (1, 0),
        "km kilometre kilometres kilometer kilometers км": (1000, 0),
        "cm см": (0.01, 0),
        "mm millimetres millimeters мм": (0.001, 0),
        "mi mile miles": (1609.344, 0),
        "yd yard yards": (0.9144, 0),
        "ft foot feet lf '": (0.3048, 0),
        'in inch inches i "': (0.0254, 0),
    },
    {"c degc celsius с": (1, 0), "f degf fahrenheit": (5 / 9, -160 / 9), "k kelvin": (1, -273.15)},
    {
        "kpa кпа": (1, 0),
        "pa па": (0.001, 0),
        "hpa mbar mb гпа": (0.1, 0),
        "bar бар": (100, 0),
        "mpa мпа": (1000, 0),
        "mmhg ммртст": (_MM_OF_MERCURY_KPA, 0),
        "inhg": (25.4 * _MM_OF_MERCURY_KPA, 0),
        "psi psig": (6.894757293168, 0),
        "ksi": (6894.757293168, 0),
    },
    {
        "hours hour h hr hrs std год ч": (1, 0),
        "minutes minute min mins хв мин": (1 / 60, 0),
        "days day": (24, 0),
    },
    {"hours clock oclock o'clock": (1, 0), "degrees degree deg": (1 / 30, 0)},
    {"pct percent %": (1, 0), "fraction": (100, 0)},
)
_UNITS = [
    {name: step for names, step in quantity.items() for name in names.split()} for quantity in _QUANTITIES
]


def own_unit(column: str) -> str:
    """Return the unit at the end of a column's name, or nothing if it ends in none."""
    own = column.rpartition("_")[2].casefold()
    return own if any(own in units for units in _UNITS) else ""


def is_depth_as_length(column: str, unit: str | None) -> bool:
    """Return whether a defect's depth is given as a length, which its wall then turns into a share."""
    return column == "depth_pct" and (unit or "").casefold() in _UNITS[0]


def unit_conversion(column: str, unit: str, hints: bool = True) -> tuple[float, float]:
    """Find the scale and offset that turn a value in `unit`, as "ft" or "0.1 C", into the column's own."""
    own = "mm" if is_depth_as_length(column, unit) else own_unit(column)
    fraction = re.match(r"0\.0*1(?= )", unit)
    step, word = (float(fraction[0]), unit[fraction.end() :]) if fraction else (1, unit)
    given = "".join(letter for letter in word.casefold() if letter not in " .°º")
    for units, quantity in zip(_UNITS, _QUANTITIES, strict=True):
        if own not in units:
            continue
        if given not in units:
            close = get_close_matches(given, units, n=1) if hints else []
            choices = close or [names.split()[0] for names in quantity]
            raise ValueError(f"{unit!r} is not a unit of {column}; try {', '.join(choices)}")
        (scale, offset), (own_scale, own_offset) = units[given], units[own]
        return step * scale / own_scale, (offset - own_offset) / own_scale
    raise ValueError(f"the name {column} does not end in a unit to convert to, as diameter_mm does")
