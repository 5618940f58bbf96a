"""The columns of the draft frame, and the check that a frame has them.

A draft is one policy's row for one asset, before it is compared with the published plan. It has most of
the columns of `results.PLAN`, and a few of its own. Its dates are day numbers (see `days`), NaN for none.
Its `summary` is the cause alone, without the advice.
"""

from dataclasses import dataclass
from typing import Literal

import pandas as pd

from pipeplan.results import PLAN


@dataclass(frozen=True)
class DraftColumn:
    """A column that drafts have and the published plan does not."""

    type: Literal["number", "date", "boolean"]
    unit: str | None
    description: str


DRAFT_ONLY = {
    # Read by `stable_dates`.
    "failed_on": DraftColumn("date", None, "The asset's last failure, which may bring the work forward"),
    "suspected": DraftColumn("boolean", None, "Readings still point to a trend, so a published date stands"),
    "by_readings": DraftColumn("boolean", None, "New readings can move the date, without any refit"),
    "in_turn": DraftColumn("boolean", None, "The date is a place in a queue, which other assets can move"),
    "opens_on": DraftColumn("date", None, "The day before which its window must not open"),
    # Read by `levelling`.
    "first_visit": DraftColumn(
        "boolean", None, "No work is on record, and a cap or grace period sets the date"
    ),
}
# The plan's columns that `stable_dates` adds, as they depend on the published plan.
_ADDED_LATER = ("earliest_on", "latest_on", "wording_digest", "change", "change_reason", "previous_due_on")

DRAFT_TYPES: dict[str, str] = {
    **{name: kind for name, kind in PLAN.items() if name not in _ADDED_LATER},
    **{name: column.type for name, column in DRAFT_ONLY.items()},
}
_NUMPY_KINDS = {"text": "OU", "number": "f", "date": "f", "integer": "i", "boolean": "b"}


def check_drafts(drafts: pd.DataFrame, policy: str) -> None:
    """Raise TypeError unless the frame has each declared column once, of its type, and no other."""
    faults = [f"{name} is missing" for name in DRAFT_TYPES if name not in drafts]
    faults += [f"{name} is repeated" for name in drafts.columns[drafts.columns.duplicated()]]
    for name, dtype in zip(drafts.columns, drafts.dtypes, strict=True):
        if name not in DRAFT_TYPES:
            faults.append(f"{name} is not declared")
        elif dtype.kind not in _NUMPY_KINDS[DRAFT_TYPES[name]]:
            faults.append(f"{name} is declared as {DRAFT_TYPES[name]} but holds {dtype}")
    if faults:
        raise TypeError(f"The draft rows of {policy} do not match {__name__}: {'; '.join(faults)}.")
