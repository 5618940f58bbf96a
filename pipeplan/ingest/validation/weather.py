"""Check the weather, and digest the share of it that each group of assets sees."""

from collections.abc import Iterable
from datetime import date

import pandas as pd

from pipeplan.config import Config
from pipeplan.ingest.spelling import unified
from pipeplan.ingest.store.snapshots import digest_of, frame_digest
from pipeplan.ingest.validation.row_validator import RowValidator
from pipeplan.ingest.validation.weather_days import fill_from_earlier_files, merge_hours_into_days
from pipeplan.reading.table import OBSERVED_AT
from pipeplan.reading.weather.plausibility import climate_doubts


def check_weather(validator: RowValidator, zones: Iterable[str], config: Config, as_of: date) -> None:
    """Leave a row for each zone and day. A publisher's later download replaces only the cells that it has."""
    by_cell = any(source.layout for source in config.sources.of("weather"))
    validator.cut_off_at("date", as_of, config.today())
    validator.rows["zone"] = unified(validator.rows["zone"], zones)
    withdrawn_zones = unified(validator.withdrawn["zone"], validator.rows["zone"].dropna().unique())
    validator.withdrawn = validator.withdrawn.assign(zone=withdrawn_zones)
    if OBSERVED_AT in validator.rows:
        merge_hours_into_days(validator, by_cell)
    if by_cell:
        fill_from_earlier_files(validator, ["zone", "date"])
    validator.supersede(["zone", "date"])
    validator.reject_out_of_range()
    validator.sort(["zone", "date"])
    validator.reject_repeats(["zone", "date"], "duplicate: another row has this zone and date")
    # A cell that a spreadsheet shows as 85% holds 0.85.
    if 0 < validator.rows["humidity_pct"].max() <= 1:
        validator.counts.warnings.append(
            "weather: humidity_pct is never above 1. If 1 stands for 100%, "
            'set units = { humidity_pct = "fraction" } in its source.'
        )
    for zone, rows in validator.rows.groupby("zone"):
        validator.counts.warnings += [
            f"weather, zone {zone}: {doubt}. Check its source's units or layout."
            for doubt in climate_doubts(rows)
        ]


class WeatherDigests:
    """Digests by zone of all the weather, and of its complete months, which are called the climate."""

    def __init__(self, weather: pd.DataFrame, as_of: date) -> None:
        complete_months = weather[weather["date"] < pd.Timestamp(as_of.replace(day=1))]
        self._by_zone = {
            name: {zone: frame_digest(name, rows) for zone, rows in frame.groupby("zone")}
            for name, frame in {"weather": weather, "climate": complete_months}.items()
        }

    def of(self, zones: Iterable[str]) -> dict[str, str]:
        ordered = sorted(zones)
        return {
            name: digest_of([digests[zone] for zone in ordered if zone in digests])
            for name, digests in self._by_zone.items()
        }
