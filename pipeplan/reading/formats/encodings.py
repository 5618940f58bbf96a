"""Detect the encoding of a text file."""

import codecs
import re
from collections.abc import Iterator
from pathlib import Path

from pipeplan.errors import DataError
from pipeplan.reading.formats.code_pages import CYRILLIC, WESTERN, guess_code_page
from pipeplan.reading.spelling import quoted

_BLOCK_BYTES = 2**20
_SAMPLE_WORDS = 20
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Bytes that the code pages share (spaces, dashes, quotes, the degree sign) are no part of a word.
_SHARED = rb"\x82\x84-\x87\x89\x8b\x91-\x97\x99\x9b\xa0\xa4\xa6\xa7\xa9\xab-\xae\xb0\xb1\xb5-\xb7\xbb"
_WORD = re.compile(rb"[^\x00-@\[-`{-\x7f" + _SHARED + rb"]+")


def detect_encoding(path: Path, declared: str | None) -> tuple[str, tuple[str, ...]]:
    """Return the file's encoding, with a warning if it was inferred from the words.

    A byte-order mark outranks the `declared` encoding.
    """
    with path.open("rb") as file:
        start = file.read(4096)
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding, ()
    if declared:
        return declared, ()
    even, odd = start[::2].count(0), start[1::2].count(0)
    if abs(even - odd) > len(start) / 20:
        return ("utf-16-be" if even > odd else "utf-16-le"), ()
    row = None if _is_ascii(path) else undecodable_row(path, "utf-8")
    return ("utf-8", ()) if row is None else _code_page(path, row)


def undecodable_row(path: Path, encoding: str) -> int | None:
    """Return the first row that is not text in this encoding, if there is one."""
    decoder = codecs.getincrementaldecoder(encoding)()
    row = 1
    try:
        for block in _blocks(path):
            row += decoder.decode(block).count("\n")
        decoder.decode(b"", final=True)
    except UnicodeDecodeError as error:
        return row + error.object[: error.start].count(b"\n")
    except UnicodeError:
        return row
    return None


def _is_ascii(path: Path) -> bool:
    with path.open("rb") as file:
        return all(block.isascii() for block in iter(lambda: file.read(2**16), b""))


def _blocks(path: Path) -> Iterator[bytes]:
    with path.open("rb") as file:
        while block := file.read(_BLOCK_BYTES):
            yield block + file.readline(_BLOCK_BYTES)


def _code_page(path: Path, row: int) -> tuple[str, tuple[str, ...]]:
    words = _foreign_words(path)
    if not words:
        return WESTERN, ()
    guess = guess_code_page(words)
    if (encoding := guess.encoding) and not _partly_utf8(path):
        example = quoted(guess.word.decode(encoding, "replace"))
        return encoding, (
            f"{path.name} was read as {encoding}, which gives words like {example}. "
            f'Set encoding = "{encoding}" to confirm this, or name another.',
        )
    readings = ", ".join(
        f'{quoted(guess.word.decode(page, "replace"))} with encoding = "{page}"'
        for page in guess.rivals or (CYRILLIC, WESTERN)
    )
    raise DataError(
        f"{path.name}, row {row}: the file is not UTF-8 throughout, and its encoding cannot be told: "
        f"a word reads {readings}. "
        f"{_suggestion(path)}Set encoding in its source, or save the file again as UTF-8."
    )


def _suggestion(path: Path) -> str:
    """Return charset_normalizer's guess as a hint: a table has too few words for statistics to decide."""
    import charset_normalizer  # slow to import, and seldom needed

    best = charset_normalizer.from_bytes(b"\n".join(_foreign_lines(path))).best()
    is_new = best and best.encoding not in ("cp1250", "cp1251", "cp1252")
    return f'It may also be "{best.encoding}". ' if best and is_new else ""


def _foreign_lines(path: Path) -> list[bytes]:
    block = next(block for block in _blocks(path) if not block.isascii())
    return [line for line in block.splitlines() if not line.isascii()]


def _foreign_words(path: Path) -> list[bytes]:
    words: dict[bytes, None] = {}
    for block in _blocks(path):
        if not block.isascii():
            words.update((word, None) for word in _WORD.findall(block) if not word.isascii())
        if len(words) > _SAMPLE_WORDS:
            break
    return list(words)


def _partly_utf8(path: Path) -> bool:
    """Return whether many lines are valid UTF-8, as in a file joined from two exports."""
    lines = _foreign_lines(path)
    return sum("\ufffd" not in line.decode("utf-8", "replace") for line in lines) > len(lines) / 4
