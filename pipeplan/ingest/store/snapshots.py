"""Encode frames as Parquet snapshots, named by a digest that depends on their values alone."""

import hashlib
import json
from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from pipeplan.errors import PipeplanError

_DIGEST_CHARACTERS = 32
_STRINGS = dict.fromkeys((pa.string(), pa.large_string()), pd.StringDtype("pyarrow"))


def digest_of(*values: object) -> str:
    """Hash values by their JSON text."""
    text = json.dumps(values, sort_keys=True, default=str)
    return hashlib.sha256(text.encode()).hexdigest()[:_DIGEST_CHARACTERS]


def frame_digest(kind: str, frame: pd.DataFrame) -> str:
    """Hash a frame's values, and not its Parquet bytes, which vary with the library's version."""
    hashed = hashlib.sha256(f"{kind} {len(frame)}".encode())
    for name in sorted(frame.columns):
        hashed.update(f"{name!r} {frame[name].dtype.kind}".encode())
        for values in _canonical(frame[name]) if len(frame) else ():
            hashed.update(np.ascontiguousarray(values).data)
    return hashed.hexdigest()[:_DIGEST_CHARACTERS]


def encode(frame: pd.DataFrame) -> bytes:
    sink = pa.BufferOutputStream()
    table = pa.Table.from_pandas(frame, preserve_index=False, nthreads=1).replace_schema_metadata()
    pq.write_table(table, sink, compression="zstd", write_statistics=False)
    return bytes(sink.getvalue())


def decode(contents: Mapping[str, bytes], digests: Iterable[str]) -> pd.DataFrame:
    """Concatenate the rows of these snapshots. A column that some of them lack is empty there."""
    return to_frame(decode_table(contents, digests))


def decode_table(contents: Mapping[str, bytes], digests: Iterable[str]) -> pa.Table:
    """Concatenate snapshots as `decode` does, without the copy that a frame takes."""
    try:
        tables = [pq.ParquetFile(pa.BufferReader(contents[name])).read(use_threads=False) for name in digests]
    except KeyError:
        raise PipeplanError("The records of that run are no longer stored; its history was pruned.") from None
    return pa.concat_tables(tables, promote_options="permissive") if tables else pa.table({})


def to_frame(table: pa.Table) -> pd.DataFrame:
    if not table.num_columns:
        return pd.DataFrame()
    return table.combine_chunks().to_pandas(types_mapper=_STRINGS.get, use_threads=False, split_blocks=False)


def arrow_text(values: pd.Series) -> pa.Array:
    array = pa.array(values, from_pandas=True)
    return (array.combine_chunks() if isinstance(array, pa.ChunkedArray) else array).cast(pa.large_string())


def _canonical(values: pd.Series) -> list[np.ndarray]:
    if values.dtype.kind == "f":
        numbers = values.to_numpy()
        return [np.where(np.isnan(numbers), np.nan, numbers + 0.0)]  # one NaN, and one zero
    if values.dtype.kind in "iM":
        return [values.to_numpy().view(np.int64)]
    text = arrow_text(values).fill_null("")
    _, offsets, characters = text.buffers()
    ends = np.frombuffer(offsets, np.int64)[text.offset : text.offset + len(text) + 1]
    return [
        values.isna().to_numpy(),
        np.diff(ends),
        np.frombuffer(characters or b"", np.uint8)[ends[0] : ends[-1]],
    ]
