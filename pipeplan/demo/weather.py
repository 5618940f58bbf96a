"""Simulated daily weather, for one zone with cold winters."""

import numpy as np

from pipeplan.days import DAYS_PER_YEAR
from pipeplan.demo.geography import ZONE
from pipeplan.demo.logbook import Logbook


def simulate_weather(log: Logbook) -> None:
    days = np.arange(log.opened, log.today)
    winter = np.cos(2 * np.pi * (days - 17) / DAYS_PER_YEAR)

    def spells(spread: float) -> np.ndarray:
        """Draw noise that comes in spells of about ten days, as weather does."""
        return spread * np.convolve(log.random.normal(size=len(days) + 9), np.ones(10), "valid") / np.sqrt(10)

    log.add_series(
        "weather",
        zone=ZONE,
        date=days,
        temperature_c=(10 - 13 * winter + spells(4)).round(1),
        pressure_kpa=(98 + spells(0.8)).round(2),
    )
