"""Find files, and read each in the format that its content shows, whatever its name."""

import glob
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from pathlib import Path

from pipeplan.config.reading import ReadOptions
from pipeplan.errors import DataError
from pipeplan.reading.formats import delimited, gis, limits, parquet, workbooks
from pipeplan.reading.formats.file_format import START_BYTES, FileFormat
from pipeplan.reading.formats.raw_table import RawTable, StreamPosition

# The first that recognises a file reads it, and a file that none recognises is delimited text.
# Workbooks claim every zip archive, so another zipped format must come before them.
FORMATS: tuple[FileFormat, ...] = (delimited.FORMAT, gis.FORMAT, workbooks.FORMAT, parquet.FORMAT)

_ZIP_START = b"PK\x03\x04"
_SQLITE_START = b"SQLite format 3"
_COMPRESSED_STARTS = (b"\x1f\x8b", b"\xfd7zXZ", b"7z\xbc\xaf", b"Rar!\x1a", b"\x28\xb5\x2f\xfd")


def matching_files(path: Path) -> list[Path]:
    """Return the file, or those that match a pattern: oldest first, and by name among equals."""
    with reporting_faults(path):
        if path.is_dir():
            raise DataError(f"{path} is a folder. Name a file, or a pattern such as {path.name}/*.csv.")
        if path.exists():
            return [path]
        # Brackets in the name of a folder that exists are no pattern.
        folder = next(parent for parent in path.parents if parent.is_dir())
        found = [
            folder / name
            for name in glob.glob(str(path.relative_to(folder)), root_dir=folder, recursive=True)
        ]
        files = [file for file in found if file.is_file() and not file.name.startswith("~$")]
        if not files:
            close = get_close_matches(path.name, [file.name for file in folder.iterdir()], n=1)
            raise DataError(f"There is no file {path}." + (f" Did you mean {close[0]}?" if close else ""))
        return sorted(files, key=lambda file: (file.stat().st_mtime_ns, file))


def read_file(
    path: Path,
    options: ReadOptions,
    wanted: Collection[str] | None = None,
    start: StreamPosition | None = None,
) -> Iterator[RawTable]:
    """Yield at least one chunk, each of bounded size, with the `wanted` columns that the file has."""
    with reporting_faults(path):
        if start:
            yield from delimited.read_delimited(path, options, wanted, start)
        else:
            yield from _format_of(path).read(path, options, wanted)


def is_delimited(path: Path) -> bool:
    """Return whether a file is CSV or TSV, the one format that `read_file` can resume at a `start`."""
    with reporting_faults(path):
        return _format_of(path) is delimited.FORMAT


def is_database(path: Path) -> bool:
    """Return whether a path leads to a SQLite database, which is read through a URL and not as a file."""
    try:
        with path.open("rb") as file:
            start = file.read(START_BYTES)
    except OSError:
        return False
    return start.startswith(_SQLITE_START) and _recognised(path, start) is None


def sheet_names(path: Path) -> list[str]:
    """List a file's sheets; the list is empty if its format has none."""
    with reporting_faults(path):
        found = _recognised(path, _start(path))
        return found.sheet_names(path) if found and found.sheet_names else []


def _format_of(path: Path) -> FileFormat:
    start = _start(path)
    if found := _recognised(path, start):
        return found
    if start.startswith(_COMPRESSED_STARTS):
        raise DataError(f"{path.name} is compressed. Unpack it first.")
    if start.startswith(_SQLITE_START):
        raise DataError(f'{path.name} is a database. Give it as url = "sqlite:///{path.name}", with a table.')
    return delimited.FORMAT


def _recognised(path: Path, start: bytes) -> FileFormat | None:
    for one in FORMATS:
        is_archived = start.startswith(_ZIP_START) and one.claims_archive and one.claims_archive(path)
        if is_archived or (one.recognises and one.recognises(start)):
            return one
    return None


def _start(path: Path) -> bytes:
    limits.require_within(
        path.name, "the size in bytes", path.stat().st_size, limits.FILE_BYTES, "Split the file."
    )
    if not path.is_file():
        raise DataError(f"{path} is not an ordinary file.")
    with path.open("rb") as file:
        return file.read(START_BYTES)


@contextmanager
def reporting_faults(path: Path) -> Iterator[None]:
    """Turn the operating system's errors about a file into a DataError that names it."""
    try:
        yield
    except FileNotFoundError:
        raise DataError(f"There is no file {path}.") from None
    except PermissionError:
        raise DataError(
            f"Cannot read {path}: another program has locked it, or permission is denied."
        ) from None
    except OSError as error:
        raise DataError(f"Cannot read {path}: {error.strerror or error}.") from None
