"""Metal loss found by in-line inspection: burst pressure, comparing runs, and growth."""

from pipeplan.models.corrosion.burst_pressure import solve

__all__ = ["solve"]
