"""The step that makes one group's fits, or one class's. It may run in any process, and writes nothing."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from pipeplan.config import ClassConfig, Config
from pipeplan.db.connection import open_database
from pipeplan.db.fits import FitInputs, FitKey, StoredFit
from pipeplan.errors import ConfigError
from pipeplan.fitting.core.results import Fit
from pipeplan.ingest.store.partitions import Partition, load_records
from pipeplan.nightly.digests import digest
from pipeplan.nightly.retries import retrying
from pipeplan.planning.partition import fit_records
from pipeplan.records import Records
from pipeplan.redaction import describe_error


@dataclass(frozen=True)
class FitRequest:
    """One fit to be made, with the class's fit that serves as its prior."""

    key: FitKey
    inputs: FitInputs
    class_fit: Fit | None
    earlier: StoredFit | None  # the fallback if this one fails

    @property
    def fit_id(self) -> str:
        return digest(self.key, self.inputs)


def tables_fitted(asset_class: ClassConfig) -> tuple[str, ...]:
    """List the input tables that a class's fits read, other than `failures`."""
    weather = ("weather",) if asset_class.climate else ()
    readings = ("readings",) if asset_class.clock == "running_hours" else ()
    return ("assets", "maintenance", *weather, *readings)


def make_fits(
    config: Config, partitions: Sequence[Partition], requests: Sequence[FitRequest]
) -> list[StoredFit]:
    """Load the partitions' records and make each requested fit, or its fallback if it fails."""
    asset_class = config.classes[partitions[0].asset_class]

    def load() -> Records:
        with open_database(config, create=False) as database:
            tables = ("failures", *tables_fitted(asset_class))
            return load_records(database, partitions, tables, share_weather=True)

    records = retrying(config, load)
    return [make_fit(request, records, asset_class) for request in requests]


def make_fit(request: FitRequest, records: Records, asset_class: ClassConfig) -> StoredFit:
    """Make one fit, or its fallback if it fails."""
    try:
        document = fit_records(request.key.kind, records, asset_class, request.class_fit).to_json()
    except ConfigError:
        raise
    except Exception as error:
        return _fallback(request, records, " ".join(describe_error(error).split()).rstrip(".") + ".")
    logged = len(records.failures) + len(records.group_failures)
    return StoredFit(request.key, request.fit_id, request.inputs, logged, document, "made")


def _fallback(request: FitRequest, records: Records, problem: str) -> StoredFit:
    """Replace a failed fit with the earlier one, else the class's, else one that predicts nothing."""
    if request.earlier is not None:
        return replace(request.earlier, outcome="stale", problem=problem)
    note = f"Its fit failed: {problem}"
    if request.class_fit is None:
        fit = Fit("none", "none", "none", len(records.failures), 0.0, "asset-years", notes=(note,))
    else:
        notes = (note, "Its class's fit stands in.", *request.class_fit.notes)
        fit = replace(request.class_fit, notes=notes, diagnostics=())
    fit_id = digest(request.fit_id, "failed")
    return StoredFit(
        request.key, fit_id, request.inputs, len(records.failures), fit.to_json(), "failed", problem
    )
