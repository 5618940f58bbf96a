"""Resume reading a text file that has grown, from the last chunk that a whole read would repeat.

Chunks are cut from the start of the file, so all but the last stay as they were. With the parser's state
restored, the rest is read as the very same chunks, and gives the very same rows and warnings.
"""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from datetime import date
from functools import partial
from pathlib import Path

from pipeplan.config.reading import ReadOptions
from pipeplan.reading.formats.encodings import detect_encoding
from pipeplan.reading.formats.files import read_file, reporting_faults
from pipeplan.reading.formats.raw_table import StreamPosition
from pipeplan.reading.parsing.column_mapping import map_fields, wanted_headers
from pipeplan.reading.parsing.column_parser import ColumnParser, ParserState
from pipeplan.reading.reshaping import JoinedKeys, reshaping
from pipeplan.reading.table import TypedRows, typed_chunks


@dataclass(frozen=True)
class Bookmark:
    """Where to resume reading a file, and the parser's state there. Stored as JSON under these names."""

    place: StreamPosition
    memory: ParserState


class GrowingFile:
    """A text file of flows or readings that can be read on from a bookmark.

    The caller must know that the bytes up to the bookmark are unchanged.
    """

    def __init__(
        self,
        path: Path,
        table: str,
        options: ReadOptions,
        timezone: str | None,
        today: date,
        keys: JoinedKeys,
        further: Collection[str] = (),
    ) -> None:
        self.path, self._options = path, options
        self._whole = self._rest = reshaping(
            partial(read_file, path, options, wanted_headers(table, options, further)), table, options, keys
        )
        self._parser = ColumnParser(self._whole, table, options, timezone, today)
        self._fields_of = partial(map_fields, table=table, options=options, attributes=further, columns=None)

    def resume(self, bookmark: Bookmark) -> bool:
        """Make `rows` start at the bookmark, and return whether that was possible.

        It is not if the new rows change how the earlier ones are understood. Then `rows` gives them all.
        """
        with reporting_faults(self.path):
            if detect_encoding(self.path, self._options.encoding) != bookmark.place.encoding:
                return False
        rest = partial(self._whole, start=bookmark.place)
        if not self._parser.restore(bookmark.memory, bookmark.place.row, rest, self._fields_of):
            return False
        self._rest = rest
        return True

    def rows(self) -> Iterator[tuple[TypedRows, Bookmark | None]]:
        """Yield each chunk's rows, with a bookmark if reading can be resumed after it."""
        for chunk, typed in typed_chunks(self._rest(), self._parser, self._fields_of):
            yield typed, Bookmark(chunk.end, self._parser.state()) if chunk.end else None
