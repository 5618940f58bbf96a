"""A simulated town of water mains on a street grid, with failures whose places are recorded with error."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pyogrio.raw
import shapely
from pyproj import Transformer

UTM = "EPSG:32617"
_CORNER = np.array([500_000.0, 4_800_000.0])


@dataclass(frozen=True)
class StreetGrid:
    """The pipes, with their shapes in UTM, and the failures, each with the `pipe` that it truly was on."""

    pipes: pd.DataFrame  # asset_id, installed_on, shape
    failures: pd.DataFrame  # failure_id, failed_on, longitude, latitude, pipe


def simulate(
    pipes: int, failures: int, block_m: float = 100, error_m: float = 10, seed: int = 0
) -> StreetGrid:
    """Lay a pipe along each side of each block. A failure's place is off by `error_m` (sd) on each axis."""
    random = np.random.default_rng(seed)
    side = int(np.ceil(np.sqrt(pipes / 2)))
    crossing, northward = np.divmod(np.arange(pipes), 2)
    starts = _CORNER + block_m * np.column_stack(np.divmod(crossing, side))
    steps = block_m * np.eye(2)[northward]
    ids = np.char.add("P", np.arange(pipes).astype(str))
    laid = np.datetime64("1930-01-01") + random.integers(0, 60 * 365, pipes)
    lines = shapely.linestrings(starts[:, None] + np.array([0, 0.5, 1])[:, None] * steps[:, None])
    pipe = random.integers(0, pipes, failures)
    seen = (
        starts[pipe] + random.random((failures, 1)) * steps[pipe] + random.normal(0, error_m, (failures, 2))
    )
    longitude, latitude = Transformer.from_crs(UTM, "EPSG:4326", always_xy=True).transform(*seen.T)
    log = {
        "failure_id": np.char.add("F", np.arange(failures).astype(str)),
        "failed_on": np.datetime64("2000-01-01") + random.integers(0, 21 * 365, failures),
        "longitude": longitude.round(7),
        "latitude": latitude.round(7),
        "pipe": ids[pipe],
    }
    return StreetGrid(
        pd.DataFrame({"asset_id": ids, "installed_on": laid, "shape": lines}), pd.DataFrame(log)
    )


def write_layer(path: Path, rows: pd.DataFrame, crs: str | None, **options: object) -> None:
    """Write rows that have a `shape` as a GIS file, in the format that its name shows."""
    shapes, cells = rows["shape"].to_numpy(), rows.drop(columns="shape")
    fields = [
        column.to_numpy("datetime64[D]") if column.dtype.kind == "M" else column.to_numpy()
        for _, column in cells.items()
    ]
    first = next(shape for shape in shapes if shape is not None)
    kind = first.geom_type + " Z" * first.has_z
    pyogrio.raw.write(
        str(path), shapely.to_wkb(shapes), fields, list(cells), geometry_type=kind, crs=crs, **options
    )
