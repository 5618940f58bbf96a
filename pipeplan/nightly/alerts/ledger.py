"""The ledger of what each receiver has been told. It is a file, because our database may be what failed."""

import os
import zlib
from datetime import date, datetime
from pathlib import Path

from pydantic import BaseModel, ValidationError

from pipeplan.errors import PipeplanError
from pipeplan.redaction import redact
from pipeplan.report.atomic_write import atomic_write


class Outage(BaseModel):
    """Failed runs whose end a receiver has not been told of yet."""

    since: datetime
    cause: str = ""  # the latest
    run_id: int | None = None  # the latest that had a row in `runs`
    causes_sent: list[str] = []


class Told(BaseModel):
    """What one receiver knows."""

    outage: Outage | None = None
    urgent: dict[str, date] = {}  # each item's key, and the last day on which it was urgent
    digest_on: date | None = None


class Ledger(BaseModel):
    """What every receiver knows, under its `Receiver.key`."""

    receivers: dict[str, Told] = {}


def ledger_file(config_file: Path, chosen: Path | None) -> Path:
    """Name the ledger. A trial under PIPEPLAN_DATABASE has its own, so that it cannot end a real outage."""
    file = chosen or config_file.with_name(f".{config_file.stem}-alerts.json")
    if database := os.environ.get("PIPEPLAN_DATABASE"):
        return file.with_stem(f"{file.stem}-{zlib.crc32(os.fsencode(redact(database))):08x}")
    return file


def read_ledger(file: Path) -> Ledger:
    try:
        return Ledger.model_validate_json(file.read_bytes())
    except FileNotFoundError, NotADirectoryError:
        return Ledger()
    except (OSError, ValidationError) as error:
        cause = error.strerror if isinstance(error, OSError) else "it is damaged"
        raise PipeplanError(f"Cannot read {file}: {cause}.") from None


def write_ledger(file: Path, ledger: Ledger) -> None:
    with atomic_write(file) as temporary:
        temporary.write_text(ledger.model_dump_json(), encoding="utf-8")
