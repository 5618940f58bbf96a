"""Gather what says how far to trust the plan: misfits, doubtful rows, and how earlier forecasts fared."""

from dataclasses import dataclass

import pandas as pd
from sqlalchemy import Connection

from pipeplan.config import ClassConfig, Config
from pipeplan.db import report_queries
from pipeplan.db.run_forecasts import read_forecasts
from pipeplan.db.runs import Run
from pipeplan.report.fit_wording import published_misfits
from pipeplan.report.published_records import records_by_class
from pipeplan.report.track_record import ForecastCheck, forecast_checks

_MOST_CHECKS = 120
# The flags that cast doubt on a date. The others only say what set it.
_DOUBTS = {
    "misfit": "The records contradict the model",
    "no_fit": "No model could be fitted",
    "stale_fit": "The last refit failed, so an earlier fit stands in",
    "stated_life_conflict": "The records contradict the life in the config",
    "prior_conflict": "The records contradict the prior",
    "few_failures": "The fit rests on few failures",
    "beyond_ages_seen": "Due at an age beyond any in the records",
    "no_install_date": "The asset has no installation date",
    "no_record": "No such work is on record",
    "old_counts": "The counts of failures are old",
    "stale_readings": "The readings are old",
    "assumed_growth": "The growth of corrosion is assumed",
    "assumed_use": "The running hours are assumed",
}


@dataclass(frozen=True)
class Trust:
    misfits: dict[tuple[str, str], list[str]]  # by class and group
    doubts: list[tuple[str, str, int]]  # a flag, its meaning, and the plan rows that have it
    checks: list[ForecastCheck]


def trust(connection: Connection, config: Config, run: Run) -> Trust:
    counts = report_queries.flag_counts(connection)
    forecasts = read_forecasts(connection)
    earlier = forecasts[forecasts["as_of"] < pd.Timestamp(run.as_of)]
    checks = [
        check
        for name, records in records_by_class(connection, run, set(earlier["asset_class"]), ["failures"])
        for check in forecast_checks(
            name, config.classes.get(name, ClassConfig()), earlier[earlier["asset_class"] == name], records
        )
    ]
    return Trust(
        published_misfits(connection, run),
        [(flag, words, int(counts[flag])) for flag, words in _DOUBTS.items() if flag in counts],
        checks[:_MOST_CHECKS],
    )
