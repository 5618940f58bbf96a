"""Check the features of in-line inspections, and give each its kind."""

from collections.abc import Iterator
from datetime import date

import numpy as np
import pandas as pd

from pipeplan.errors import DataError
from pipeplan.ingest.validation.asset_history import AssetLookup
from pipeplan.ingest.validation.feature_kinds import feature_kind
from pipeplan.ingest.validation.row_validator import ORIGIN, RowValidator
from pipeplan.tables import DTYPES

_KEY = ["inspected_on", "distance_m", "kind", "clock"]
_EVENTS_SHOWN = 8
# Between these lies the median of any tally in our units. Beyond them, the unit that it is likely to be in.
_USUAL_MEDIANS = {
    "depth_pct": (1.0, "fraction", np.inf, ""),
    "wall_mm": (1.5, "in", np.inf, ""),
    "smys_mpa": (150.0, "ksi", 1500.0, "psi"),
}
_SHORTEST_MEDIAN_DEFECT_MM, _LONGEST_MEDIAN_JOINT_M = 5.0, 27.0


def load_features(validator: RowValidator, assets: pd.DataFrame, as_of: date, today: date) -> pd.DataFrame:
    """Check the features dated before `as_of`, and return them by asset, date and distance."""
    validator.cut_off_at("inspected_on", as_of, today)
    if len(validator.rows):
        _settle_kinds(validator)
        for position, rows in validator.rows.groupby(ORIGIN):
            validator.counts.warnings += _check_units(rows, validator.origins[position])
        _settle_clocks(validator)
    validator.supersede(["asset_id", *_KEY])
    AssetLookup(validator, assets, "inspected_on").reject_outside_service("inspected_on")
    validator.reject_out_of_range()
    validator.sort(["asset", *_KEY])
    if rejected := sum(map(len, validator.counts.rejections)):
        validator.counts.warnings.insert(
            0,
            f"features: {rejected:,} rows were rejected, and a defect among them is not assessed. "
            "See rejected_rows, or `pipeplan check`.",
        )
    rows = validator.rows
    validator.filter(rows.duplicated(validator.value_columns()) & (rows["kind"] != "other"))
    return validator.load()


def _settle_kinds(validator: RowValidator) -> None:
    """Replace each event by its kind, and count those that are not known."""
    rows = validator.rows
    events = rows["kind"].fillna("(empty)")
    kinds = events.map({event: feature_kind(event) for event in events.unique()})
    unknown = kinds.isna()
    rows["kind"] = kinds.fillna("other").astype(DTYPES["category"])
    with_depth = unknown & (rows["depth_pct"] > 0)
    for chosen, words in (
        (with_depth, "have a depth, but an event that is not known as metal loss, so they are NOT assessed"),
        (unknown & ~with_depth, "have an event that is not known, and count as other"),
    ):
        if chosen.any():
            counts = events[chosen].value_counts().sort_index().sort_values(ascending=False, kind="stable")
            listed = [f"{event} ({count:,})" for event, count in counts.head(_EVENTS_SHOWN).items()]
            more = ", …" if len(counts) > _EVENTS_SHOWN else ""
            depths = rows["depth_pct"][chosen & with_depth]
            deepest = f" The deepest reads {depths.max():.3g}%." if len(depths) else ""
            validator.counts.warnings.append(
                f"features: {chosen.sum():,} rows {words}: {', '.join(listed)}{more}.{deepest} "
                "Give each its kind in codes.kind."
            )


def _check_units(rows: pd.DataFrame, origin: str) -> Iterator[str]:
    """Refuse a tally whose figures cannot be in our units, and warn of one whose figures are unlikely."""
    losses = rows[rows["kind"] == "metal_loss"]
    for name, (lowest, smaller, highest, larger) in _USUAL_MEDIANS.items():
        values = (losses if name == "depth_pct" else rows)[name]
        median = values[values > 0].median()
        if median < lowest or median > highest:
            raise DataError(
                f"{origin}: the median {name} is {median:,.4g}, which must be in another unit. Name it in "
                f'its source, as in units = {{ {name} = "{smaller if median < lowest else larger}" }}.'
            )
    if (median := losses["length_mm"].dropna().median()) < _SHORTEST_MEDIAN_DEFECT_MM:
        yield (
            f"{origin}: the median length_mm of metal loss is only {median:.3g}. If that is in inches, the "
            'burst pressures are too high: set units = { length_mm = "in" }.'
        )
    welds = rows[rows["kind"] == "weld"].sort_values("distance_m")
    joints = welds.groupby(["asset_id", "inspected_on"])["distance_m"].diff().dropna()
    if len(joints) > 10 and joints.median() > _LONGEST_MEDIAN_JOINT_M:
        yield (
            f"{origin}: the median joint is {joints.median():.0f} m long. If the distances are in feet, "
            'set units = { distance_m = "ft" }.'
        )


def _settle_clocks(validator: RowValidator) -> None:
    """Bring clock positions to 0 up to 12 hours. A wrong one is emptied: it must not cost us the defect."""
    rows = validator.rows
    clock = rows["clock"]
    beyond = (clock > 24).astype(float).where(clock.notna())
    in_degrees = beyond.groupby(rows[ORIGIN]).transform("mean") > 0.5
    clock = clock.mask(in_degrees, clock / 30)
    wrong = (clock < -6) | (clock > 24)
    rows["clock"] = clock.mask(wrong) % 12
    for position in rows[ORIGIN][in_degrees].unique():
        validator.counts.warnings.append(
            f"{validator.origins[position]}: most clock positions are above 24, so they were taken for "
            'degrees. Set units = { clock = "degrees" } in its source.'
        )
    if wrong.any():
        validator.counts.warnings.append(
            f"features: {wrong.sum():,} clock positions are impossible, such as {clock[wrong].iloc[0]:g} "
            "hours. They were taken as empty, and their rows kept."
        )
