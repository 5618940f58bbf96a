"""Make and read job ids, such as `K7Q2M9XWABCD-3`: the code of a series of jobs, and a number within it.

The first four characters are a hash of the asset and the action, so a maintenance row's id shows which work
it records without any database. Ids leave the building on orders: the hashes must never change.
"""

from collections.abc import Iterable

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from pipeplan.arrays import Ints

# Crockford's base 32, which has no I, L, O or U. A letter comes first, so that no spreadsheet sees a number.
_SYMBOLS = np.frombuffer(b"ABCDEFGHJKMNPQRSTVWXYZ0123456789", dtype=np.uint8)
_LETTERS = 22
_WORK_LENGTH, _CODE_LENGTH = 4, 12
_FORM = rf"[A-Z][0-9A-Z]{{{_CODE_LENGTH - 1}}}-[0-9]{{1,9}}"
_TEXT = "string[pyarrow]"


def series_codes(asset_ids: pd.Series, actions: pd.Series, origins: pd.Series) -> pd.Series:
    """Make the code of each series. `origins` is text that tells apart the series of one asset and action."""
    work = _work_hashes(asset_ids, actions)
    own = pd.util.hash_array(work ^ _hashes(origins))
    symbols = np.hstack([_symbols(work, _WORK_LENGTH), _symbols(own, _CODE_LENGTH - _WORK_LENGTH)])
    return _text(symbols, asset_ids.index)


def numbered_ids(codes: pd.Series, numbers: Ints) -> pd.Series:
    """Join each series' code to a job's number in it."""
    digits = pd.arrays.ArrowStringArray(pa.array(np.asarray(numbers, dtype=np.int64)).cast(pa.large_string()))
    return codes.astype(_TEXT) + "-" + pd.Series(digits, index=codes.index)


def one_off_job_ids(asset_ids: pd.Series, actions: pd.Series, job_keys: pd.Series) -> pd.Series:
    """Make the ids of jobs that are done once, such as digs, from the keys that their plan rows give them."""
    return numbered_ids(series_codes(asset_ids, actions, job_keys), np.ones(len(asset_ids), dtype=int))


def is_job_id(ids: pd.Series) -> pd.Series:
    """Mark the texts that have the form of a job id."""
    return ids.astype(_TEXT).str.fullmatch(_FORM).fillna(False).astype(bool)


def split_ids(job_ids: pd.Series) -> tuple[pd.Series, Ints]:
    """Split job ids into their series' codes and their numbers."""
    text = job_ids.astype(_TEXT)
    numbers = pc.cast(pa.array(text.str.slice(_CODE_LENGTH + 1)), pa.int64())
    return text.str.slice(0, _CODE_LENGTH), np.asarray(numbers, dtype=np.int64)


def actions_of(job_ids: pd.Series, asset_ids: pd.Series, actions: Iterable[str]) -> pd.Series:
    """Find which of `actions` each job is; null where the id is none of that asset's."""
    found = pd.Series(index=job_ids.index, dtype=_TEXT)
    chosen = is_job_id(job_ids) & asset_ids.notna()
    openings, assets = job_ids[chosen].str.slice(0, _WORK_LENGTH), asset_ids[chosen]
    for action in actions if chosen.any() else ():
        work = _work_hashes(assets, pd.Series(action, index=assets.index))
        found[assets.index[openings == _text(_symbols(work, _WORK_LENGTH), assets.index)]] = action
    return found


def _hashes(texts: pd.Series) -> Ints:
    codes, distinct = pd.factorize(texts)
    return pd.util.hash_array(np.asarray(distinct, dtype=object), categorize=False)[codes]


def _work_hashes(asset_ids: pd.Series, actions: pd.Series) -> Ints:
    return pd.util.hash_array(_hashes(asset_ids) + np.uint64(3) * _hashes(actions))


def _symbols(hashes: Ints, length: int) -> Ints:
    """Write each hash as a row of characters, of which the first is a letter."""
    rest, first = np.divmod(hashes, np.uint64(_LETTERS))
    places = [(rest >> np.uint64(5 * place)) & np.uint64(31) for place in range(length - 1)]
    return _SYMBOLS[np.column_stack([first, *places]).astype(np.intp)]


def _text(symbols: Ints, index: pd.Index) -> pd.Series:
    words = pa.array(np.ascontiguousarray(symbols).view(f"S{symbols.shape[1]}").ravel(), pa.binary())
    return pd.Series(pd.arrays.ArrowStringArray(words.cast(pa.large_string())), index=index)
