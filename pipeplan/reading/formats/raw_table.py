"""The cells that a reader hands to the parser, as the operator wrote them."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import NDArray


@dataclass(frozen=True)
class StreamPosition:
    """A position between two chunks of a text file. Stored as JSON under these field names."""

    position: int  # as the text stream tells it, which includes the state of its decoder
    row: int  # the last before it
    bytes_seen: int  # nothing after these has had a say in the cells so far, but for the encoding
    encoding: tuple[str, tuple[str, ...]]  # with its warnings


@dataclass(frozen=True)
class Shapes:
    """The shapes of a GIS file's rows, which stand beside their cells."""

    wkb: pd.Series  # in hexadecimal, by row number
    crs: str | None  # as the file declares it


@dataclass(frozen=True)
class RawTable:
    """One chunk of a source's rows, before any cell is parsed."""

    origin: str  # the file or source, as messages name it
    cells: pd.DataFrame  # under the operator's headers; text or natively typed
    row_numbers: NDArray[np.int64]  # as a spreadsheet would show them
    faults: Mapping[int, str] = field(default_factory=dict)  # by row number: why its cells cannot be trusted
    warnings: tuple[str, ...] = ()
    point_is_decimal: bool = True  # whether 1.234 needs no further evidence
    all_headers: tuple[str, ...] = ()  # those left out of `cells` too, for suggestions
    end: StreamPosition | None = None  # where reading can be taken up again
    shapes: Shapes | None = None
