"""Hold frames compressed between planning and publishing. A million plan rows are mostly the same words."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import pandas as pd
import pyarrow as pa

_SLICE_ROWS = 50_000
_STRINGS = dict.fromkeys((pa.string(), pa.large_string()), pd.StringDtype("pyarrow"))


@dataclass(frozen=True)
class CompressedFrame:
    """A frame as a zstd-compressed Arrow stream, which is read back a slice at a time."""

    rows: int
    content: bytes

    @classmethod
    def of(cls, frame: pd.DataFrame) -> CompressedFrame:
        if not len(frame):
            return cls(0, b"")
        table = pa.Table.from_pandas(frame, preserve_index=False, nthreads=1).replace_schema_metadata()
        sink = pa.BufferOutputStream()
        with pa.ipc.new_stream(
            sink, table.schema, options=pa.ipc.IpcWriteOptions(compression="zstd")
        ) as writer:
            for start in range(0, len(table), _SLICE_ROWS):
                writer.write_table(table.slice(start, _SLICE_ROWS).combine_chunks())
        return cls(len(frame), sink.getvalue().to_pybytes())

    def slices(self, columns: Sequence[str] | None = None) -> Iterator[pd.DataFrame]:
        for batch in pa.ipc.open_stream(self.content) if self.rows else ():
            yield (batch.select(columns) if columns else batch).to_pandas(types_mapper=_STRINGS.get)
