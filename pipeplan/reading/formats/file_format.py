"""The declaration by which a module offers a file format."""

from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from pathlib import Path

from pipeplan.config.reading import ReadOptions
from pipeplan.reading.formats.raw_table import RawTable

START_BYTES = 4096


@dataclass(frozen=True)
class FileFormat:
    """How to recognise and read one kind of file.

    `read` takes the path, the source's settings, and the wanted headers (None for all; see
    `headers.wanted_positions`). It yields chunks of bounded size, at least one even if there are no rows,
    and raises DataError for a file that is damaged or past `limits`.
    """

    names: tuple[str, ...]  # as the manual and a drafted config list them
    suffixes: tuple[str, ...]  # in lower case; the files that `pipeplan init` picks from a folder
    recognises: Callable[[bytes], bool] | None  # by the file's first START_BYTES; None for plain text
    read: Callable[[Path, ReadOptions, Collection[str] | None], Iterator[RawTable]]
    sheet_names: Callable[[Path], list[str]] | None = None  # if a file can hold several tables
    claims_archive: Callable[[Path], bool] | None = None  # whether a zip archive holds files of this format
