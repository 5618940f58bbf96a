"""Yield the lines of a download, which may be packed with gzip or zip, or be a workbook."""

import csv
import gzip
import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import IO

from pipeplan.config.reading import ReadOptions
from pipeplan.errors import DataError
from pipeplan.reading.formats import limits, workbooks
from pipeplan.reading.formats.encodings import detect_encoding
from pipeplan.reading.formats.files import reporting_faults
from pipeplan.reading.parsing.cells import cell_text

_BLOCK_BYTES = 2**20
_GZIP_START, _ZIP_START, _XLS_START = b"\x1f\x8b", b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_TABLE_MEMBER = re.compile(r"(?i)(?!metadaten|__macosx).*\.(txt|csv|dly|op)")
_GEOGRAPHY_MEMBER = re.compile(r"(?i)metadaten_geographie_\d+\.txt")


@contextmanager
def opened_lines(
    path: Path, options: ReadOptions, warnings: list[str], most_bytes: int | None = None
) -> Iterator[Iterator[str]]:
    """Open a download's lines; a workbook's are those of a CSV file. Text is cut off after `most_bytes`."""
    # Windows cannot delete a workbook that its reader still holds.
    with reporting_faults(path), TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        plain = Path(folder, path.name)
        is_cut = False
        try:
            with _unpacked(path) as stream:
                is_workbook = stream.read(4) in (_ZIP_START, _XLS_START)
                stream.seek(0)
                if isinstance(stream, io.BufferedReader) and (is_workbook or most_bytes is None):
                    plain = path
                else:
                    is_cut = _copy(stream, plain, None if is_workbook else most_bytes)
        except (zipfile.BadZipFile, gzip.BadGzipFile, zlib.error, EOFError, RuntimeError) as error:
            raise DataError(f"{path.name} cannot be unpacked ({error}). Download it again.") from None
        if is_workbook:
            yield _workbook_lines(plain, options)
            return
        encoding, doubts = detect_encoding(plain, options.encoding)
        warnings += doubts
        try:
            with plain.open(encoding=encoding, errors="ignore" if is_cut else "strict") as text:
                yield _text_lines(text, path.name)
        except UnicodeError:
            raise DataError(f"{path.name}: the text is not {encoding}. Set encoding in its source.") from None


def geography_lines(path: Path) -> list[str]:
    """Return the lines in which the DWD gives stations' places: packed with a download, or beside it."""
    with reporting_faults(path):
        if zipfile.is_zipfile(path):
            with zipfile.ZipFile(path) as archive:
                names = filter(_GEOGRAPHY_MEMBER.fullmatch, archive.namelist())
                texts = [archive.open(name).read(_BLOCK_BYTES) for name in names]
        else:
            texts = [
                file.read_bytes() for file in path.parent.iterdir() if _GEOGRAPHY_MEMBER.fullmatch(file.name)
            ]
    return [line for text in texts for line in text.decode("latin-1").splitlines()]


@contextmanager
def _unpacked(path: Path) -> Iterator[IO[bytes] | gzip.GzipFile]:
    if not path.is_file():
        raise DataError(f"{path} is not an ordinary file.")
    with path.open("rb") as file:
        start = file.read(4)
        file.seek(0)
        if start.startswith(_GZIP_START):
            yield gzip.GzipFile(fileobj=file)
        elif (
            start == _ZIP_START and "[Content_Types].xml" not in (archive := zipfile.ZipFile(file)).namelist()
        ):
            tables = list(filter(_TABLE_MEMBER.fullmatch, archive.namelist()))
            if len(tables) != 1:
                raise DataError(f"{path.name} holds {len(tables)} tables. Unpack it, and name those to read.")
            yield archive.open(tables[0])
        else:
            file.seek(0)
            yield file


def _copy(stream: IO[bytes] | gzip.GzipFile, path: Path, most_bytes: int | None) -> bool:
    """Copy a stream to a file, and return whether it was cut off, at the end of a line."""
    with path.open("wb") as file:
        while block := stream.read(min(_BLOCK_BYTES, most_bytes or _BLOCK_BYTES)):
            file.write(block)
            limits.require_within(path.name, "the unpacked size", file.tell(), limits.FILE_BYTES, "Split it.")
            if most_bytes and file.tell() >= most_bytes:
                file.write(stream.readline(_BLOCK_BYTES))
                return True
    return False


def _text_lines(text: IO[str], origin: str) -> Iterator[str]:
    while line := text.readline(limits.CELL_CHARACTERS + 1):
        if len(line) > limits.CELL_CHARACTERS or "\0" in line:
            raise DataError(f"{origin} is not lines of text. It is damaged, or needs encoding.")
        yield line.rstrip("\n\x1a")


def _workbook_lines(path: Path, options: ReadOptions) -> Iterator[str]:
    for row in workbooks.sheet_rows(path, options):
        line = io.StringIO()
        csv.writer(line, lineterminator="").writerow(" ".join(cell_text(cell).split()) for cell in row)
        yield line.getvalue()
