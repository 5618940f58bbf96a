"""Check that the optional packages for GIS files and places are installed."""

from importlib.util import find_spec

from pipeplan.errors import DataError

INSTALL_GIS = 'Install pipeplan with its gis extra (in its clone, pip install ".[gis]").'


def has_gis() -> bool:
    return all(find_spec(name) for name in ("pyogrio", "shapely", "pyproj"))


def require_gis(subject: str) -> None:
    """Raise an error that names the extra, unless it is installed. `subject` is what needs it."""
    if not has_gis():
        raise DataError(f"{subject} needs the GIS libraries, which are not installed. {INSTALL_GIS}")
