"""Sample the first rows of each table in the operator's files and databases."""

import os
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pipeplan.config import Config
from pipeplan.config.reading import ReadOptions
from pipeplan.config.sources import Source
from pipeplan.db.catalog import table_names
from pipeplan.db.sources import open_source
from pipeplan.drafting.questions import Question
from pipeplan.drafting.weather_files import find_downloads
from pipeplan.errors import DataError
from pipeplan.reading.formats.files import FORMATS, is_database, matching_files, read_file, sheet_names
from pipeplan.reading.formats.gis import is_sidecar
from pipeplan.reading.formats.raw_table import RawTable
from pipeplan.redaction import redact

PASSWORD_VARIABLE = "PIPEPLAN_SOURCE_PASSWORD"
_SAMPLE_CELLS = 2_000_000


@dataclass(frozen=True, eq=False)
class TableSample:
    """The first rows of one file, sheet or database table."""

    name: str  # of the file, sheet or table
    place: dict[str, Any]  # the keys of a source that lead to it
    rows: RawTable
    is_whole: bool
    path: Path | None = None  # of its file, or its pattern
    address: str | None = field(default=None, repr=False)  # of its database, with the password


def take_samples(places: Sequence[str], folder: Path) -> tuple[list[TableSample], list[str]]:
    """Return the samples, with paths as seen from `folder`, and notes on what was passed over."""
    samples: list[TableSample] = []
    notes: list[str] = []
    named: list[Path] = []  # files and patterns
    in_folders: list[Path] = []
    for place in dict.fromkeys(places):
        path = Path(place).expanduser().absolute()
        if "://" in place and not place.startswith("sqlite:///"):
            samples += _from_database(place, _without_password(place, notes), notes)
        elif "://" in place or is_database(path):
            file = Path(place.removeprefix("sqlite:///")).expanduser().absolute()
            samples += _from_database(f"sqlite:///{file}", f"sqlite:///{_seen_from(folder, file)}", notes)
        elif path.is_dir():
            in_folders += matching_files(path / "*")
        else:
            named.append(path)
    downloads, taken = find_downloads([*named, *in_folders], notes)
    for one in downloads:
        source = {"file": _seen_from(folder, one.path), "layout": one.layout}
        samples.append(TableSample(one.path.stem, source, one.rows, one.is_whole))
    suffixes = {suffix for one in FORMATS for suffix in one.suffixes}
    for path in dict.fromkeys([*named, *(file for file in in_folders if file.suffix.lower() in suffixes)]):
        samples += _from_file(path, folder, notes) if path not in taken and not is_sidecar(path) else ()
    return samples, notes


def _from_file(path: Path, folder: Path, notes: list[str]) -> Iterator[TableSample]:
    files = matching_files(path)
    try:
        sheets = sheet_names(files[-1])
    except DataError as error:
        notes.append(f"Passed over: {error}")
        return
    for sheet in sheets if len(sheets) > 1 else [None]:
        place: dict[str, Any] = {"file": _seen_from(folder, path)} | ({"sheet": sheet} if sheet else {})
        try:
            rows, is_whole = _sampled(files[-1], place)
        except DataError as error:
            notes.append(f"Passed over: {error}")
        else:
            yield TableSample(sheet or path.stem, place, rows, is_whole and len(files) == 1, path)


def _sampled(file: Path, place: dict[str, Any]) -> tuple[RawTable, bool]:
    """Read a file's first rows. If its encoding cannot be told, take the likeliest and ask, in `place`."""
    try:
        return _first_rows(read_file(file, ReadOptions(sheet=place.get("sheet"))))
    except DataError as error:
        doubt, _, _ = str(error).partition("Set encoding")
        if not (choices := re.findall(r'with encoding = "([\w-]+)"', doubt)):
            raise
        place["encoding"] = Question(f"{doubt}Which is right?", choices, choices[0])
        return _first_rows(read_file(file, ReadOptions(encoding=choices[0])))


def _from_database(address: str, written: str, notes: list[str]) -> Iterator[TableSample]:
    # No database of ours exists yet, so none of these tables can be one of its own.
    config = Config.model_validate({"database": "sqlite://"})
    for table in table_names(address, Path.cwd()):
        try:
            with open_source(
                config, table, Source.model_validate({"url": address, "table": table})
            ) as relation:
                chunks = list(islice(relation.chunks(), 2))
        except DataError as error:
            notes.append(f"Passed over: {error}")
        else:
            cells = [tuple(row) for chunk in chunks for row in chunk]
            frame = pd.DataFrame(cells, columns=list(relation.headers), dtype=object)
            rows = RawTable(f"table {table}", frame, np.arange(1, len(frame) + 1))
            yield TableSample(table, {"url": written, "table": table}, rows, len(chunks) < 2, address=address)


def _first_rows(chunks: Iterable[RawTable]) -> tuple[RawTable, bool]:
    taken: list[RawTable] = []
    is_whole = True
    for chunk in chunks:
        if sum(part.cells.size for part in taken) > _SAMPLE_CELLS:
            is_whole = False
            break
        taken.append(chunk)
    cells = pd.concat([part.cells for part in taken], ignore_index=True)
    numbers = np.concatenate([part.row_numbers for part in taken])
    return replace(taken[0], cells=cells, row_numbers=numbers), is_whole


def _without_password(address: str, notes: list[str]) -> str:
    """Replace each secret in a URL by a variable, unless it is one already."""
    first, *others = redact(address).split("***")
    found = re.fullmatch("(.*)".join(map(re.escape, (first, *others))), address, re.DOTALL)
    secrets = found.groups() if found else [""] * len(others)
    variables = [s if re.fullmatch(r"\$\{\w+\}", s) else f"${{{PASSWORD_VARIABLE}}}" for s in secrets]
    if list(secrets) != variables:
        notes.append(f"The password was left out: set {PASSWORD_VARIABLE} to it in the environment.")
    return first + "".join(variable + rest for variable, rest in zip(variables, others, strict=True))


def _seen_from(folder: Path, path: Path) -> str:
    path = Path(os.path.normpath(path))
    return (path.relative_to(folder) if path.is_relative_to(folder) else path).as_posix()
