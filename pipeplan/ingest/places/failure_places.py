"""Attach the failures that name no asset by their places, and report how sure each attachment is."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from pipeplan.config import Config
from pipeplan.ingest.attributes import group_columns
from pipeplan.ingest.places.attachment import DOUBT_M, nearest_assets
from pipeplan.ingest.places.cache import PlaceCache
from pipeplan.ingest.places.geometry import measured_shapes, position
from pipeplan.ingest.spelling import unified
from pipeplan.ingest.store.partitions import positions
from pipeplan.ingest.validation.reused_ids import assign_to_predecessors
from pipeplan.ingest.validation.row_validator import ORIGIN, RowValidator
from pipeplan.reading.parsing.places import PLACE_COLUMNS, PLACE_CRS, PLACE_X, PLACE_Y
from pipeplan.tables import DTYPES

_OF_ASSETS = ["asset_class", "installed_on", "retired_on"]
_SEE_VIEW = "The view current_failure_places lists them."


def attach_failures(
    validator: RowValidator,
    assets: pd.DataFrame,
    shapes: pd.DataFrame,
    config: Config,
    within_m: float,
    cache: PlaceCache,
) -> pd.DataFrame:
    """Fill in each empty asset_id that a place can give, and reject the rows that are left with no owner.

    Returns the rows of the view current_failure_places, with ORIGIN and `row`. `shapes` has a row for each
    of the `assets`. The failures' places become longitude and latitude under PLACE_X and PLACE_Y.
    """
    _leave_out_unused(validator, config)
    rows, places = validator.rows, validator.rows.filter(PLACE_COLUMNS)
    located, warnings = cache.get(lambda: measured_shapes(places, "failures"), "failures", places)
    validator.counts.warnings += warnings
    unnamed = rows["asset_id"].isna().to_numpy()
    points = located[["longitude", "latitude"]]
    failures = _failures(rows, points, assets)
    candidates = assets[_OF_ASSETS].join(shapes[["shape_wkt", "shape_length_m"]])
    found, _ = cache.get(
        lambda: (nearest_assets(failures, candidates, within_m), []), failures, candidates, within_m
    )
    ids = assets["asset_id"].array
    rows["asset_id"] = rows["asset_id"].where(~unnamed, ids.take(found["asset"].to_numpy(), allow_fill=True))
    report = pd.concat([rows[["failure_id", "failed_on", "asset_id", ORIGIN, "row"]], points], axis=1).assign(
        distance_m=found["distance_m"],
        other_asset_id=ids.take(found["other"].to_numpy(), allow_fill=True),
        other_distance_m=found["other_distance_m"],
        **_statuses(found, failures, assets, unnamed, within_m),
    )
    validator.rows = rows.drop(columns=places.columns).assign(
        **{PLACE_X: points["longitude"], PLACE_Y: points["latitude"]}
    )
    # One that names a group still counts for that group.
    naming_groups = [name for name in group_columns(config) if name in rows]
    notes = report["note"].where(rows[["asset_id", *naming_groups]].isna().all(axis=1))
    early = notes.notna() & (rows["failed_on"] < pd.Timestamp(config.observed_from or pd.NaT))
    validator.filter(early)
    notes = notes[~early]
    for note in notes.dropna().unique():
        chosen = (notes == note).to_numpy(bool, na_value=False)
        validator.reject(chosen, f"asset_id is empty, and {note}")
        notes = notes[~chosen]
    return report[(unnamed | points["longitude"].notna()) & ~early]


def attachment_warnings(report: pd.DataFrame, shapes: pd.DataFrame, within_m: float) -> Iterator[str]:
    """Warn of doubtful and unattached failures, and of places that contradict the log's own ids."""
    by_place = report[report["status"] != "named"]
    doubtful, unattached = ((by_place["status"] == status).sum() for status in ("doubtful", "unattached"))
    if doubtful or unattached:
        yield (
            f"Of {len(by_place):,} failures that name no asset, {len(by_place) - unattached:,} were attached "
            f"to the nearest in service within {within_m:g} m, {doubtful:,} of them doubtfully, and "
            f"{unattached:,} to none. {_SEE_VIEW}"
        )
    placed = by_place.dropna(subset="longitude")
    if (placed["asset_id"].isna() & placed["other_asset_id"].isna()).sum() > len(placed) / 2:
        theirs, ours = (position(*rows[["longitude", "latitude"]].median()) for rows in (placed, shapes))
        yield (
            f"Most failures are near no asset: they lie around {theirs}, and the assets around {ours}. "
            "In the failures' place, check crs and the order of the coordinates, or raise within_m."
        )
    distances = report["distance_m"][report["status"] == "named"].dropna()
    if (distances > 10 * within_m).sum() > len(distances) / 2:
        yield (
            f"The failures typically lie {distances.median():,.0f} m from the assets that they name. Check "
            f"that asset_id holds the same ids in both sources, and each one's crs. {_SEE_VIEW}"
        )


def _leave_out_unused(validator: RowValidator, config: Config) -> None:
    """Filter the rows that the later checks would, so that none is reported for lacking an asset."""
    validator.supersede(["failure_id"], among=validator.rows["failure_id"].notna())
    rows = validator.rows
    place = [name for name in PLACE_COLUMNS if name in rows and name != PLACE_CRS]
    validator.supersede(["failed_on", *place], among=rows[["failure_id", "asset_id"]].isna().all(axis=1))
    if config.observed_until:
        validator.filter(validator.rows["failed_on"] > pd.Timestamp(config.observed_until))


def _failures(rows: pd.DataFrame, points: pd.DataFrame, assets: pd.DataFrame) -> pd.DataFrame:
    """Describe the failures as `nearest_assets` takes them. One with an unknown id is sought nowhere."""
    named = rows[["asset_id", "failed_on"]].assign(asset=positions(rows["asset_id"], assets["asset_id"]))
    assign_to_predecessors(named, "failed_on", assets)
    classes = rows.get("asset_class", pd.Series(index=rows.index, dtype=DTYPES["category"]))
    return points.mask(rows["asset_id"].notna() & (named["asset"] < 0), axis=0).assign(
        failed_on=rows["failed_on"],
        named=named["asset"],
        asset_class=unified(classes, assets["asset_class"].unique()),
    )


def _statuses(
    found: pd.DataFrame, failures: pd.DataFrame, assets: pd.DataFrame, unnamed: np.ndarray, within_m: float
) -> dict[str, pd.api.extensions.ExtensionArray]:
    has_asset, has_other = (found[name].to_numpy() >= 0 for name in ("asset", "other"))
    laid_later = failures["failed_on"].to_numpy() < assets["installed_on"].to_numpy()[found["other"]]
    cases = [
        (~unnamed, "named", None),
        (failures["longitude"].isna().to_numpy(), "unattached", "it has no place that can be read"),
        (~has_asset & has_other, "unattached", f"no asset within {within_m:g} m was in service on its day"),
        (~has_asset, "unattached", f"no asset lies within {within_m:g} m"),
        (has_other & laid_later, "doubtful", "a nearer asset was laid later, and may have replaced its own"),
        (has_other, "doubtful", f"another asset is at most {DOUBT_M:g} m further"),
        (has_asset, "attached", None),
    ]
    marks, statuses, notes = zip(*cases, strict=True)
    case = np.argmax(marks, axis=0)
    return {
        name: pd.array(list(words), dtype=DTYPES["text"]).take(case)
        for name, words in (("status", statuses), ("note", notes))
    }
