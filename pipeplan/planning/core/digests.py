"""Digests stored with each plan row, by which the next run tells why its date moved."""

import hashlib

import numpy as np
import pandas as pd

from pipeplan.arrays import Bools, Ints
from pipeplan.config import ClassConfig
from pipeplan.config.duties import ClassDuties
from pipeplan.config.policies.base import PolicyConfig
from pipeplan.records import Records

_COUNT_BITS = 0xFFFF


def records_digest(records: Records) -> Ints:
    """Hash each asset's register entry, failures and work. The lowest bits count the failures and work."""
    entry = records.assets.drop(columns=["asset_id"])
    digest = np.zeros(len(records), dtype=np.uint64)
    # Empty cells add nothing, so an asset's digest does not depend on columns that only others fill.
    for name in entry:
        filled = entry[name].notna().to_numpy()
        if filled.any():
            digest[filled] += _hashed(entry[name][filled]) * np.uint64(_text_digest(name) | 1)
    count = np.zeros(len(records), dtype=np.int64)
    for history in (
        records.failures[["asset", "failed_on", "kind", "severity"]],
        records.failure_counts[["asset", "period_start", "period_end", "cause", "count", "length_m"]],
        records.maintenance[["asset", "done_on", "action"]],
    ):
        np.add.at(digest, history["asset"].to_numpy(), _hashed(history.drop(columns="asset")))
        count += np.bincount(history["asset"], minlength=len(records))
    if len(features := records.features):  # not counted: a new tally corrects what was known
        np.add.at(digest, features["asset"].to_numpy(), _hashed(features.drop(columns="asset")))
    return (digest >> np.uint64(1)).astype(np.int64) & ~_COUNT_BITS | np.minimum(count, _COUNT_BITS)


def were_corrected(digest: Ints, earlier: Ints) -> Bools:
    """Tell from two records digests whether records were changed or removed, rather than added to."""
    return (digest != earlier) & (digest & _COUNT_BITS <= earlier & _COUNT_BITS)


def config_digest(asset_class: ClassConfig, policy: PolicyConfig, duties: ClassDuties) -> int:
    """Hash the settings of a class, of one of its policies, and of the duties that share its action.

    Defaults are left out, so that a release which adds a key changes no digest.
    """
    fitting = asset_class.model_dump_json(exclude={"policies"}, exclude_defaults=True)
    sections = [policy, *(duty for duty in duties.duties if duty.name == policy.action)]
    sections += [duties.findings] * (duties.findings.action == policy.action)
    return _text_digest(fitting + "".join(each.model_dump_json(exclude_defaults=True) for each in sections))


def wording_digest(summaries: pd.Series, reasons: pd.Series, undated: Bools) -> Ints:
    """Hash each row's summary, and the reason of a row with no date, without their figures."""
    digest = _hashed_wording(summaries)
    digest[undated] += _hashed_wording(reasons[undated])
    return (digest >> np.uint64(1)).astype(np.int64)


def _hashed_wording(texts: pd.Series) -> Ints:
    codes, distinct = pd.factorize(texts)
    return _hashed(pd.Series(distinct).str.replace(r"[0-9][0-9.,]*", "", regex=True))[codes]


def _hashed(values: pd.Series | pd.DataFrame) -> Ints:
    return pd.util.hash_pandas_object(values, index=False).to_numpy()


def _text_digest(text: str) -> int:
    return int.from_bytes(hashlib.sha256(text.encode()).digest()[:8]) >> 1
