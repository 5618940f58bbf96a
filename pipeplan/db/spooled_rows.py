"""Keep a query's rows as they arrive, so that they can be read again without asking the server again."""

import os
import pickle
from collections.abc import Iterator, Sequence
from itertools import count
from typing import IO, Any

DatabaseRows = Sequence[Sequence[Any]]


class SpooledRows:
    """Chunks of rows, fetched once and on demand, which any number of readers can go through side by side.

    Most drivers allow a connection only one open result, and some drop the rest of it at the next query.
    """

    def __init__(self, chunks: Iterator[DatabaseRows], file: IO[bytes]) -> None:
        self._chunks, self._file = chunks, file
        self._offsets: list[int] = []

    def __iter__(self) -> Iterator[DatabaseRows]:
        for number in count():
            if number < len(self._offsets):
                self._file.seek(self._offsets[number])
                yield pickle.load(self._file)
            elif (chunk := next(self._chunks, None)) is not None:
                self._offsets.append(self._file.seek(0, os.SEEK_END))
                pickle.dump(chunk, self._file)
                yield chunk
            else:
                return
