"""When two spellings are the same word."""

import unicodedata

import pandas as pd

from pipeplan.tables import DTYPES

INVISIBLE = "\ufeff\u200b\u200e\u200f"
_WITHOUT_INVISIBLE = dict.fromkeys(map(ord, INVISIBLE))


def tidy(text: str) -> str:
    """Without stray spaces or invisible marks."""
    return " ".join(unicodedata.normalize("NFC", text).translate(_WITHOUT_INVISIBLE).split())


def fold(text: str) -> str:
    """Equal for categories that differ only in case or spaces."""
    return tidy(text).casefold().replace(" ", "")


def header_key(header: object) -> str:
    """Equal for headers that differ only in case, spaces or underscores between words."""
    return tidy(str(header)).casefold().replace(" ", "_")


def quoted(value: object) -> str:
    """A cell or header as a message shows it."""
    text = str(value)
    return repr(text if len(text) <= 60 else text[:60] + "…")


class Spellings:
    """Gives each category one spelling, the first met, however many columns it is given."""

    def __init__(self) -> None:
        self._chosen: dict[str, str] = {}

    def unify(self, values: pd.Series) -> pd.Series:
        codes, found = pd.factorize(values)
        chosen = [self._chosen.setdefault(fold(name), tidy(name)) for name in found]
        unified = pd.array(chosen, dtype=DTYPES["category"]).take(codes, allow_fill=True)
        return pd.Series(unified, index=values.index, name=values.name)
