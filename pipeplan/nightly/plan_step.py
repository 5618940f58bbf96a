"""The step that plans a partition, or a whole class, and returns what differs from the database.

It writes nothing.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from sqlalchemy import Connection

from pipeplan.config import Config
from pipeplan.days import day_number
from pipeplan.db import plans
from pipeplan.db.connection import open_database
from pipeplan.db.fits import StoredFit
from pipeplan.db.groups import CAUSE_FIGURES, RISK_FIGURES, read_risk, read_risk_causes
from pipeplan.db.result_tables import DETAIL_TABLES
from pipeplan.fitting.core.results import Fit
from pipeplan.ingest.store.partitions import Partition, load_records, positions
from pipeplan.nightly.baseline import Lineage
from pipeplan.nightly.compressed_frame import CompressedFrame
from pipeplan.nightly.date_moves import DateMoves, count_moves
from pipeplan.nightly.retries import retrying
from pipeplan.nightly.row_matching import is_in
from pipeplan.planning.core.fleet import FittedGroup
from pipeplan.planning.duties.assessment import may_have_demands
from pipeplan.planning.outputs.misfit import as_earlier_misfits
from pipeplan.planning.outputs.summaries import misfits_in
from pipeplan.planning.partition import plan_partition
from pipeplan.planning.rules.demands import DUTY, FINDING
from pipeplan.scheduling.problem.jobs import work_keys

# An asset's stored risk stays until it is out by more than this.
RISK_TOLERANCE = 0.002
LEFT_ITS_GROUP = "It left the register or its group, or its row there was rejected."
_OTHER_DAY = "The plan was made again as of another day."


@dataclass(frozen=True)
class PartitionChanges:
    """The differences between a new plan of some partitions and the stored one."""

    rows: CompressedFrame  # results.PLAN: new versions
    ended: CompressedFrame  # asset_id, action, end_reason
    risk: CompressedFrame
    risk_causes: CompressedFrame  # of the assets in `risk`
    risk_ended: CompressedFrame  # asset_id
    details: Mapping[str, CompressedFrame]
    changes: Mapping[str, int]  # rows by cause
    moves: DateMoves
    first_visits: CompressedFrame  # those among `rows` that were levelled tonight
    warnings: tuple[str, ...]


@dataclass(frozen=True)
class _StoredRows:
    """The plan and risk rows that the database holds for the partitions being planned."""

    followed: pd.DataFrame  # the rows that the new plan starts from
    returning: pd.Series  # assets among them whose rows had ended
    own: pd.DataFrame  # the current rows of these groups
    current: pd.DataFrame  # those, and the current rows of assets that have come from other groups
    risk: pd.DataFrame
    risk_causes: pd.DataFrame


def plan_changes(
    config: Config,
    partitions: Sequence[Partition],
    fits: Sequence[StoredFit],
    lineage: Lineage,
    warned: str,
    class_share: float = 1.0,
) -> PartitionChanges:
    """Plan these partitions of one class, and compare the result with the stored rows.

    `warned` holds the warnings with which they were last published, and `class_share` is their share of
    the class's assets.
    """
    class_name = partitions[0].asset_class
    groups, stored = retrying(config, _load, config, partitions, fits, lineage)
    groups = [
        replace(group, fits=as_earlier_misfits(group.fits))
        if misfits_in(warned, class_name, group.name)
        else group
        for group in groups
    ]
    planned = plan_partition(
        groups,
        class_name,
        config.classes[class_name],
        stored.followed,
        config.duties_of(class_name),
        class_share,
    )
    rows = _relabel(
        planned.plan, is_in(planned.plan["asset_id"], stored.returning), "new", "It is back in the plan."
    )
    moves = count_moves(class_name, rows, stored.followed, day_number(partitions[0].as_of))
    if lineage.has_diverged:
        rows = _against_current(rows, stored.current)
    rows = rows[(rows["change"] != "unchanged").to_numpy(dtype=bool)]
    risk_ended = stored.risk[~is_in(stored.risk["asset_id"], planned.risk["asset_id"])]
    risk, causes = planned.risk, planned.risk_causes
    if not lineage.has_diverged and len(stored.risk):
        risk = _changed_risk(risk, stored.risk, _with_changed_causes(causes, stored.risk_causes))
        causes = causes[is_in(causes["asset_id"], risk["asset_id"])]
    return PartitionChanges(
        rows=CompressedFrame.of(rows),
        ended=CompressedFrame.of(_ended(stored.own, planned.plan, groups, lineage)),
        risk=CompressedFrame.of(risk),
        risk_causes=CompressedFrame.of(causes),
        risk_ended=CompressedFrame.of(risk_ended[["asset_id"]]),
        details={name: CompressedFrame.of(getattr(planned, name)) for name in DETAIL_TABLES},
        changes={str(change): int(count) for change, count in rows["change"].value_counts().items()},
        moves=moves,
        first_visits=CompressedFrame.of(planned.first_visits),
        warnings=planned.warnings,
    )


def _load(
    config: Config, partitions: Sequence[Partition], fits: Sequence[StoredFit], lineage: Lineage
) -> tuple[list[FittedGroup], _StoredRows]:
    with open_database(config, create=False) as database:
        groups = []
        for partition in partitions:
            own = {fit.key.kind: fit for fit in fits if fit.key.group_name == partition.group}
            groups.append(
                FittedGroup(
                    partition.group,
                    load_records(database, [partition], share_weather=True),
                    {kind: Fit.from_json(fit.document) for kind, fit in own.items()},
                    {kind: fit.fit_id for kind, fit in own.items()},
                    [kind for kind, fit in own.items() if fit.problem],
                )
            )
        class_name = partitions[0].asset_class
        assets = _register(groups)
        has_rows = assets["retired_on"].isna().to_numpy() & (lineage.published_run_id is not None)
        if not config.classes[class_name].policies.chosen:
            duties = config.duties_of(class_name)
            has_rows &= np.concatenate([may_have_demands(group.records, duties) for group in groups])
        with database.connect() as connection:
            return groups, _read_stored(connection, partitions, assets["asset_id"][has_rows], lineage)


def _read_stored(
    connection: Connection, partitions: Sequence[Partition], ids: pd.Series, lineage: Lineage
) -> _StoredRows:
    class_name, names = partitions[0].asset_class, [partition.group for partition in partitions]

    def missing_from(rows: pd.DataFrame) -> pd.Series:
        return ids[~is_in(ids, rows["asset_id"])]

    def rows_in(run_id: int | None) -> tuple[pd.DataFrame, pd.DataFrame]:
        own = plans.read_group_rows(connection, class_name, names, run_id)
        moved_in = missing_from(own)
        return own, _stacked(own, plans.read_asset_rows(connection, moved_in, run_id)) if len(
            moved_in
        ) else own

    own, current = rows_in(None)
    followed = rows_in(lineage.followed_plan)[1] if lineage.has_diverged else current
    # An asset that was missing for a night, its row mistyped perhaps, gets its date back.
    unknown = missing_from(followed)
    ended = plans.read_ended_rows(connection, unknown, partitions[0].as_of) if len(unknown) else followed[:0]
    risk, causes = (read(connection, class_name, names) for read in (read_risk, read_risk_causes))
    return _StoredRows(_stacked(followed, ended), ended["asset_id"], own, current, risk, causes)


def _stacked(first: pd.DataFrame, second: pd.DataFrame) -> pd.DataFrame:
    return pd.concat([first, second], ignore_index=True) if len(second) else first


def _register(groups: Sequence[FittedGroup]) -> pd.DataFrame:
    return pd.concat(
        [group.records.assets[["asset_id", "retired_on"]] for group in groups], ignore_index=True
    )


def _relabel(rows: pd.DataFrame, chosen: np.ndarray, change: str, reason: str) -> pd.DataFrame:
    if not chosen.any():
        return rows
    return rows.assign(
        change=rows["change"].mask(chosen, change),
        change_reason=rows["change_reason"].mask(chosen, reason),
        previous_due_on=rows["previous_due_on"].mask(chosen & (change == "new")),
    )


def _against_current(rows: pd.DataFrame, current: pd.DataFrame) -> pd.DataFrame:
    """Mark every row to be stored again, with its change measured from the plan that readers saw last."""
    position = positions(work_keys(rows), work_keys(current))
    previous = np.append(current["due_on"].to_numpy(), np.datetime64("NaT", "ns"))[position]
    same = previous.view(np.int64) == rows["due_on"].to_numpy().view(np.int64)
    rows = _relabel(rows.assign(previous_due_on=previous), same, "refreshed", _OTHER_DAY)
    return _relabel(_relabel(rows, ~same, "as_of", _OTHER_DAY), position < 0, "new", _OTHER_DAY)


def _ended(
    own: pd.DataFrame, wanted: pd.DataFrame, groups: Sequence[FittedGroup], lineage: Lineage
) -> pd.DataFrame:
    """List the stored jobs that the new plan lacks, each with the reason."""
    ended = own.loc[~is_in(work_keys(own), work_keys(wanted)), ["asset_id", "action", "policy"]]
    assets = _register(groups)
    position = positions(ended["asset_id"], assets["asset_id"])
    retired = np.append(assets["retired_on"].notna(), False)[position]
    causes = {
        _OTHER_DAY: np.full(len(ended), lineage.has_diverged),
        LEFT_ITS_GROUP: position < 0,
        "It was retired.": retired,
        "Its findings were repaired or withdrawn.": ended["policy"].isin([FINDING]),
        "No duty calls for this work any more.": ended["policy"].isin([DUTY]),
        "No policy calls for this work any more.": np.ones(len(ended), dtype=bool),
    }
    first = np.argmax([np.asarray(applies, dtype=bool) for applies in causes.values()], axis=0)
    return ended.drop(columns="policy").assign(
        end_reason=pd.array([*causes], dtype="string[pyarrow]").take(first)
    )


def _changed_risk(risk: pd.DataFrame, stored: pd.DataFrame, changed_causes: pd.Series) -> pd.DataFrame:
    """Select the risk rows that are new, in another group, out of date, or among `changed_causes`."""
    position = positions(risk["asset_id"], stored["asset_id"])
    before = stored.take(position).set_axis(risk.index)
    same_group = (before["group_name"] == risk["group_name"]).to_numpy(dtype=bool)
    stands = (position >= 0) & _are_close(before, risk, RISK_FIGURES) & same_group
    return risk[~stands | is_in(risk["asset_id"], changed_causes)]


def _with_changed_causes(causes: pd.DataFrame, stored: pd.DataFrame) -> pd.Series:
    """List the assets of which a cause's row is new, gone or out of date."""
    if causes.empty or stored.empty:
        return (stored if causes.empty else causes)["asset_id"].drop_duplicates()
    # A cause is written without line breaks, so the first one ends it.
    new, old = (rows["cause"] + "\n" + rows["asset_id"] for rows in (causes, stored))
    position = positions(new, old)
    stands = (position >= 0) & _are_close(stored.take(position), causes, CAUSE_FIGURES)
    return pd.concat([causes["asset_id"][~stands], stored["asset_id"][~is_in(old, new)]]).drop_duplicates()


def _are_close(before: pd.DataFrame, after: pd.DataFrame, figures: Sequence[str]) -> np.ndarray:
    old, new = (rows[list(figures)].to_numpy(dtype=float) for rows in (before, after))
    return np.isclose(old, new, rtol=RISK_TOLERANCE, atol=0, equal_nan=True).all(axis=1)
