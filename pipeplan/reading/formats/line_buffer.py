"""Split delimited text into rows one at a time, for the parts of a file that are not regular."""

import csv
import io
from collections.abc import Iterator
from typing import TextIO

from pipeplan.errors import DataError
from pipeplan.reading.formats import limits


class LineBuffer:
    """A text stream from which lines can be taken, and put back."""

    def __init__(self, stream: TextIO, origin: str) -> None:
        self.origin = origin
        self.row = 0  # the last row that was handed out
        self._stream = stream
        self._waiting: list[str] = []  # last first
        self._held = io.StringIO()  # comes after the waiting lines, and before the stream

    def take(self) -> str:
        return self._waiting.pop() if self._waiting else self._read_line()

    def take_block(self, characters: int) -> str:
        """Take whole lines, of about that many characters together."""
        fresh = self._held.read() or self._stream.read(characters) + self._read_line()
        text = "".join(reversed(self._waiting)) + fresh
        self._waiting = []
        text = text.removesuffix("\x1a")  # the end-of-file mark of DOS programs
        if "\0" in text:
            row = self.row + text.count("\n", 0, text.index("\0")) + 1
            raise DataError(
                f"{self.origin}, row {row}: this is not text. "
                "The file is damaged, is not a table, or needs encoding."
            )
        return text if text.endswith("\n") or not text else text + "\n"

    def hold(self, text: str) -> None:
        """Keep the end of a block for the next one."""
        self._held = io.StringIO(text)

    def position(self) -> int | None:
        """Return the stream's position, or None while some of what was read has yet to be handed out."""
        is_spent = not self._waiting and self._held.tell() == len(self._held.getvalue())
        return self._stream.tell() if is_spent else None

    def go_to(self, position: int, row: int) -> None:
        self._stream.seek(position)
        self.row, self._waiting, self._held = row, [], io.StringIO()

    def put_back(self, text: str) -> None:
        self._waiting += reversed(io.StringIO(text[: text.rfind("\n") + 1]).readlines())

    def rows(self, delimiter: str) -> Iterator[tuple[list[str], str | None]]:
        """Yield the cells and the fault, if any, of each row that starts in the lines that were put back."""
        csv.field_size_limit(max(csv.field_size_limit(), limits.CELL_CHARACTERS))
        taken: list[str] = []

        def source() -> Iterator[str]:
            while line := self.take():
                taken.append(line)
                yield line

        reader = None
        while self._waiting:
            reader = reader or csv.reader(source(), delimiter=delimiter, skipinitialspace=True, strict=True)
            taken.clear()
            self.row += 1
            try:
                yield next(reader), None
            except csv.Error:
                # A stray quote must cost one row, not all those up to the next quote.
                self._waiting.extend(reversed(taken[1:]))
                reader = None
                yield self._loosely(taken[0], delimiter)

    def _loosely(self, line: str, delimiter: str) -> tuple[list[str], str | None]:
        try:
            cells = next(csv.reader([line.rstrip("\n")], delimiter=delimiter, skipinitialspace=True))
        except csv.Error:
            limits.require_cell(f"{self.origin}, row {self.row}", len(line))
            raise
        return cells, "a quotation mark is opened and not closed" if line.count('"') % 2 else None

    def _read_line(self) -> str:
        line = self._held.readline() or self._stream.readline(limits.LINE_CHARACTERS + 1)
        advice = "Check that this is a table, or export it without its longest cells."
        what = "the number of characters in a line"
        limits.require_within(self.origin, what, len(line), limits.LINE_CHARACTERS, advice)
        return line
