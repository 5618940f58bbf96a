"""Test one zone's weather against what a climate can be, to show a wrong unit that no single value shows."""

from collections.abc import Iterator

import pandas as pd

# Each is a little beyond what has been measured at a station.
_HOTTEST_MONTH_C, _HOTTEST_YEAR_C, _WIDEST_YEAR_C = 43, 36, 70
_WETTEST_YEAR_MM, _WETTEST_DAY_MM = 13_000, 1_900
# Where it rains this often, a wet day brings more than this.
_OFTEN_WET, _LEAST_WET_DAY_MM = 0.15, 0.6
_FEWEST_DAYS = 90


def climate_doubts(rows: pd.DataFrame) -> Iterator[str]:
    """Yield a clause for each way in which the rows, one a day or a month, fit no climate."""
    months = rows.groupby(rows["date"].to_numpy().astype("datetime64[M]"))
    is_monthly = len(rows) > 1 and months.size().median() == 1
    temperatures = (
        months["temperature_c"].mean()[is_monthly | (months["temperature_c"].count() >= 10)].dropna()
    )
    by_season = temperatures.groupby(temperatures.index.month).mean()
    if temperatures.max() > _HOTTEST_MONTH_C:
        yield f"a month averages {temperatures.max():.0f} °C, which is hotter than any climate"
    elif len(by_season) == 12 and by_season.mean() > _HOTTEST_YEAR_C:
        yield f"the year averages {by_season.mean():.0f} °C, which is hotter than any climate"
    elif (spread := by_season.max() - by_season.min()) > _WIDEST_YEAR_C:
        yield f"its seasons differ by {spread:.0f} °C, which is more than in any climate"
    rain = rows["precipitation_mm"].dropna()
    if is_monthly or rain.empty:
        return
    yearly, wet = 365.25 * rain.mean(), rain[rain > 0]
    if rain.max() > _WETTEST_DAY_MM:
        yield f"a day has {rain.max():,.0f} mm of precipitation, which is more than has ever been measured"
    elif len(rain) >= 4 * _FEWEST_DAYS and yearly > _WETTEST_YEAR_MM:
        yield f"a year has {yearly:,.0f} mm of precipitation, which is more than in any climate"
    elif len(rain) >= _FEWEST_DAYS and len(wet) > _OFTEN_WET * len(rain) and wet.mean() < _LEAST_WET_DAY_MM:
        yield f"a wet day averages only {wet.mean():.2f} mm, which looks like inches"
