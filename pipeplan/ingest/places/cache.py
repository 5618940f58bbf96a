"""Keep the results of geometry from one run to the next, under a digest of what they were computed from."""

import json
from collections.abc import Callable

import pandas as pd

from pipeplan.ingest.store.snapshot_store import SnapshotStore, scratch_kind
from pipeplan.ingest.store.snapshots import digest_of, frame_digest
from pipeplan.reading.parsing.places import PLACE_CRS
from pipeplan.version import VERSION

_SOURCE = "places"
Computed = tuple[pd.DataFrame, list[str]]  # with its warnings


class PlaceCache:
    """The frames that this run has asked for. `finish` drops those of earlier runs that it has not."""

    def __init__(self, store: SnapshotStore) -> None:
        self._store, self._entries = store, store.cache_entries(_SOURCE)
        self._used: set[str] = set()

    def get(self, compute: Callable[[], Computed], *inputs: object) -> Computed:
        """Return what `compute` gives for these inputs: frames, and values that JSON can hold."""
        if not self._store.has_cache:
            return compute()
        key = digest_of(VERSION, *(_digest(one) if isinstance(one, pd.DataFrame) else one for one in inputs))
        self._used.add(key)
        if key in self._entries:
            digest, warnings = json.loads(self._entries[key])
            return self._store.get([digest]), warnings
        frame, warnings = compute()
        digest = self._store.put(scratch_kind(_SOURCE), frame)
        self._store.put_cache_entry(_SOURCE, key, json.dumps([digest, warnings]), [digest])
        return frame, warnings

    def finish(self) -> None:
        if self._entries.keys() - self._used:
            self._store.keep_cache_entries(_SOURCE, self._used)


def _digest(frame: pd.DataFrame) -> tuple[str, list[str]]:
    """Digest a frame. A coordinate system's text can be long, so it is not repeated for each row."""
    if PLACE_CRS not in frame:
        return frame_digest(_SOURCE, frame), []
    codes, names = pd.factorize(frame[PLACE_CRS])
    return frame_digest(_SOURCE, frame.assign(**{PLACE_CRS: codes})), list(names)
