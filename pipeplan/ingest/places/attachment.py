"""Find the asset that each failure lies on: the nearest that was in service. Needs the gis extra."""

import numpy as np
import pandas as pd
import shapely

from pipeplan.arrays import Floats, Ints
from pipeplan.ingest.places.geometry import ELLIPSOID, Geometries, from_wkt

# Another asset that is at most this much further away might as well be the one.
DOUBT_M = 10.0
# Within a band of latitude this wide, one flat map is true to about 1 part in 1,000.
_BAND_DEGREES = 0.1
_FAILURES_AT_ONCE = 50_000
_NONE = -1


def nearest_assets(failures: pd.DataFrame, assets: pd.DataFrame, within_m: float) -> pd.DataFrame:
    """Return for each failure its `asset` and `distance_m`, and a rival's `other` and `other_distance_m`.

    `failures` has longitude, latitude, failed_on, asset_class (empty for any), and `named`: the position of
    the asset that it names, or -1. That asset stands, however far. `assets` has shape_wkt, shape_length_m,
    asset_class, installed_on and retired_on. Positions are -1 where there is no such asset.

    The rival is an asset in service that is nearly as near, or one that is nearer but was not yet
    laid: the failure may have been on the pipe that it replaced. With no asset, it is the nearest idle one.
    """
    shapes, points = from_wkt(assets["shape_wkt"]), failures[["longitude", "latitude"]].to_numpy()
    found = pd.DataFrame(
        {"asset": _NONE, "distance_m": np.nan, "other": _NONE, "other_distance_m": np.nan},
        index=range(len(failures)),
    )
    named, is_placed = failures["named"].to_numpy(), np.isfinite(points).all(axis=1)
    own = np.flatnonzero(is_placed & (named >= 0))
    found.loc[own, "asset"] = named[own]
    found.loc[own, "distance_m"] = _distances_m(points[own], shapes, named[own])
    open_ = np.flatnonzero(is_placed & (named < 0))
    tree = shapely.STRtree(shapes if len(open_) else [])
    for start in range(0, len(open_), _FAILURES_AT_ONCE):
        pairs = _pairs_within(tree, points, open_[start : start + _FAILURES_AT_ONCE], within_m + DOUBT_M)
        chosen = _choose(_eligible(pairs, failures, assets), within_m)
        for name in found:
            found.loc[chosen.index, name] = chosen[name].to_numpy()
    return found.round(2)


def _metres_a_degree(latitude: Floats) -> Floats:
    """The length of a degree of longitude, and of one of latitude, on the ellipsoid."""
    angle = np.radians(np.clip(latitude, -89.9, 89.9))
    flattened = 1 - ELLIPSOID.es * np.sin(angle) ** 2
    radii = np.cos(angle) / np.sqrt(flattened), (1 - ELLIPSOID.es) / flattened**1.5
    return np.radians(ELLIPSOID.a) * np.stack(radii, axis=-1)


def _pairs_within(tree: shapely.STRtree, points: Floats, chosen: Ints, reach_m: float) -> pd.DataFrame:
    reach = 1.01 * reach_m / _metres_a_degree(points[chosen, 1])
    boxes = shapely.box(*(points[chosen] - reach).T, *(points[chosen] + reach).T)
    failure, asset = tree.query(boxes)
    distance = _distances_m(points[chosen[failure]], tree.geometries, asset)
    pairs = pd.DataFrame({"failure": chosen[failure], "asset": asset, "distance_m": distance})
    return pairs[distance <= reach_m]


def _distances_m(points: Floats, shapes: Geometries, asset: Ints) -> Floats:
    """Measure from each point to its asset's shape, on a flat map of the point's band of latitude."""
    distances = np.empty(len(points))
    bands = np.round(points[:, 1] / _BAND_DEGREES)
    for band, members in pd.Series(bands).groupby(bands).indices.items():
        scale = _metres_a_degree(np.array(band * _BAND_DEGREES))
        distinct, which = np.unique(asset[members], return_inverse=True)
        flat = shapely.transform(shapes[distinct], scale.__mul__)
        distances[members] = shapely.distance(shapely.points(points[members] * scale), flat[which])
    return distances


def _eligible(pairs: pd.DataFrame, failures: pd.DataFrame, assets: pd.DataFrame) -> pd.DataFrame:
    """Keep the assets of the class that a failure names; with none named, the lines, if there are any.

    The pairs come nearest first. Of two assets as near, one that was laid on the day comes last, since the
    failure is what led to it.
    """
    failure, asset = pairs["failure"].to_numpy(), pairs["asset"].to_numpy()
    is_line = assets["shape_length_m"].notna().to_numpy()
    wanted = failures["asset_class"].array.take(failure)
    of_class = (wanted == assets["asset_class"].array.take(asset)).to_numpy(bool, na_value=False)
    day = failures["failed_on"].to_numpy()[failure]
    installed, retired = (assets[name].to_numpy()[asset] for name in ("installed_on", "retired_on"))
    pairs = pairs.assign(
        distance_m=pairs["distance_m"].round(2),
        in_service=~(day < installed) & ~(day > retired),
        is_new=day == installed,
        is_later=day < installed,
        since_retired=~np.isnat(retired),
    )
    kept = np.where(wanted.isna(), is_line[asset] | ~is_line.any(), of_class)
    return pairs[kept].sort_values(["failure", "distance_m", "is_new", "asset"])


def _choose(pairs: pd.DataFrame, within_m: float) -> pd.DataFrame:
    """Return, by failure, the columns of `nearest_assets`."""
    serving = pairs[pairs["in_service"]]
    rank = serving.groupby("failure").cumcount()
    first, second = (serving[rank == n].set_index("failure") for n in (0, 1))
    first = first[first["distance_m"] <= within_m]
    second = second[second["distance_m"] <= first["distance_m"].reindex(second.index) + DOUBT_M]
    idle = pairs[~pairs["in_service"] & (pairs["distance_m"] <= within_m)]
    nearest_idle = idle.drop_duplicates("failure").set_index("failure")
    # A later pipe casts no doubt on a retired one, which is then likely to be its predecessor.
    later = idle[idle["is_later"]].drop_duplicates("failure").set_index("failure")
    lasting = first["distance_m"][~first["since_retired"]].reindex(later.index)
    rivals = pd.concat(
        [later[later["distance_m"] < lasting], second, nearest_idle.drop(first.index, errors="ignore")]
    )
    rivals = rivals.loc[~rivals.index.duplicated(), ["asset", "distance_m"]]
    chosen = first[["asset", "distance_m"]].join(
        rivals.set_axis(["other", "other_distance_m"], axis=1), how="outer"
    )
    return chosen.fillna({"asset": _NONE, "other": _NONE}).astype({"asset": int, "other": int})
