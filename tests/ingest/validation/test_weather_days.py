"""Hourly weather becomes days, and a whole climate is tested for a wrong unit."""

import numpy as np
import pandas as pd
import pytest

from pipeplan.ingest.ingestion import inspect_sources
from pipeplan.reading.weather.plausibility import climate_doubts
from tests.support.files import listed
from tests.support.operators import AS_OF, Operator, count

HEADER = "zone,date,temperature_c,precipitation_mm\n"


def hours(day, count=24, rain=0.5, suffix=""):
    return "".join(f"north,2024-01-{day}T{hour:02}:00{suffix},{hour},{rain}\n" for hour in range(count))


@pytest.fixture
def operator(tmp_path):
    return Operator(tmp_path, tables=[])


def test_a_day_has_the_mean_and_total_of_its_hours_unless_too_many_are_missing(operator):
    daily = "south,2024-01-13 07:00,1,2\nsouth,2024-01-14 07:00,3,4\n"
    operator.write(
        "weather", HEADER + hours(13) + hours(14, rain=0) + hours(15, 6) + hours(14, 1, "") + daily
    )
    weather, ingested = operator.records().weather, inspect_sources(operator.config, AS_OF)
    assert listed(weather["temperature_c"]) == [11.5, 11.5, None, 1, 3]
    assert listed(weather["precipitation_mm"]) == [12, 0, None, 2, 4]
    assert count(ingested, "weather") == (56, 0, 1)
    assert any("1 of 3 days, first 2024-01-15 in north" in warning for warning in ingested.warnings)


def test_a_later_file_replaces_hours_and_not_their_whole_day(operator):
    (operator.folder / "w1.csv").write_text(HEADER + hours(13) + hours(14))
    (operator.folder / "w2.csv").write_text(HEADER + hours(14, 2, rain=5))
    operator.sources["weather"] = 'file = "w?.csv"'
    assert listed(operator.records().weather["precipitation_mm"]) == [12, 21]


def test_midnight_utc_among_other_hours_is_moved_to_the_local_day(operator):
    operator.top = 'timezone = "America/Toronto"'
    operator.write("weather", HEADER + "".join(hours(day, rain=1, suffix="Z") for day in (13, 14, 15)))
    assert listed(operator.records().weather["precipitation_mm"]) == [None, 24, 24, 19]


@pytest.mark.parametrize(
    ("temperature", "rain", "doubt"),
    [
        (lambda c: c, lambda mm: mm, None),
        (lambda c: c + 18, lambda mm: mm / 4, None),
        (lambda c: 32 + 1.8 * c, lambda mm: mm, "hotter than any climate"),
        (lambda c: c, lambda mm: mm / 25.4, "looks like inches"),
        (lambda c: c, lambda mm: mm * 25.4, "more than in any climate"),
    ],
)
def test_a_wrong_unit_fits_no_climate(temperature, rain, doubt):
    random, days = np.random.default_rng(1), pd.date_range("2020-01-01", "2021-12-31")
    celsius = 8 - 14 * np.cos(2 * np.pi * days.dayofyear / 365) + random.normal(0, 3, len(days))
    millimetres = random.exponential(6, len(days)) * (random.random(len(days)) < 0.4)
    rows = pd.DataFrame(
        {"date": days, "temperature_c": temperature(celsius), "precipitation_mm": rain(millimetres)}
    )
    assert [doubt in found for found in climate_doubts(rows)] == [True] * bool(doubt)
