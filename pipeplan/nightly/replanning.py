"""Decide which partitions can keep their published plan, and plan the rest."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date

from pipeplan.config import Config
from pipeplan.days import day_number
from pipeplan.db.fits import FitKey, StoredFit
from pipeplan.db.groups import GroupState
from pipeplan.ingest.store.partitions import Partition
from pipeplan.nightly.baseline import Baseline
from pipeplan.nightly.class_levelling import level_across_groups
from pipeplan.nightly.digests import digest, settings_digest, tables_digest
from pipeplan.nightly.history import partition_to_json
from pipeplan.nightly.plan_step import PartitionChanges, plan_changes
from pipeplan.nightly.retraining import Fits, unused_label
from pipeplan.nightly.runner import Runner
from pipeplan.planning.outputs.summaries import group_label, merged_warnings
from pipeplan.planning.partition import fit_kinds, plans_whole_class, risk_kind
from pipeplan.progress import CountedStep, Progress
from pipeplan.tables import INPUT_TABLES

# Dates do not depend on the day of the run, but risks and forecasts are counted from it.
REASSESS_DAYS = 7
# Pins move a job in the calendar alone.
_TABLES_PLANNED = [name for name in INPUT_TABLES if name != "pins"]


@dataclass(frozen=True)
class NewPlan:
    """A run's plan, expressed as changes to the published one."""

    changes: Sequence[PartitionChanges]
    groups: Sequence[GroupState]
    unchanged_groups: frozenset[tuple[str, str]]  # (class, group): their stored results are kept
    removed_groups: frozenset[tuple[str, str]]

    @property
    def warnings(self) -> list[str]:
        return list(merged_warnings(line for group in self.groups for line in group.warnings.splitlines()))


def replan(
    config: Config,
    as_of: date,
    classes: Mapping[str, Sequence[Partition]],
    fits: Fits,
    baseline: Baseline,
    runner: Runner,
    progress: Progress,
) -> NewPlan:
    """Plan each partition whose records, fits or config changed, or that was last planned a week ago."""
    states: dict[str, list[GroupState]] = {}
    steps, unchanged_groups = {}, set()
    for whole_class, partitions in _planned_together(config, classes):
        name = partitions[0].asset_class
        label = unused_label(group_label(name, "all" if whole_class else partitions[0].group), states)
        kinds = fit_kinds(config.classes[name])
        used = [
            fits[FitKey(name, "group", partition.group, kind)] for partition in partitions for kind in kinds
        ]
        states[label] = _states(config, as_of, partitions, used)
        if (kept := _reusable_states(states[label], baseline)) is None:
            earlier = (baseline.published_groups.get((name, partition.group)) for partition in partitions)
            warned = "\n".join(state.warnings for state in earlier if state)
            share = sum(each.assets for each in partitions) / sum(each.assets for each in classes[name])
            steps[label] = (config, partitions, used, baseline.lineage, warned, share)
        else:
            states[label] = kept
            unchanged_groups |= {(name, partition.group) for partition in partitions} | (
                {(name, "all")} if whole_class else set()
            )
    changes = []
    if steps:
        progress(f"Planning {len(steps):,} of {len(states):,} partitions")
        for label, changed in zip(steps, runner.map("plan", plan_changes, steps), strict=True):
            changes.append(changed)
            progress(CountedStep.of(f"Planned {label}", len(changes), len(steps)))
            lines = "\n".join(" ".join(warning.split()) for warning in changed.warnings)
            states[label][0] = replace(states[label][0], warnings=lines)
    changes = level_across_groups(changes, day_number(as_of))
    groups = [state for planned_together in states.values() for state in planned_together]
    removed_groups = baseline.published_groups.keys() - {
        (group.asset_class, group.group_name) for group in groups
    }
    return NewPlan(changes, groups, frozenset(unchanged_groups), frozenset(removed_groups))


def _planned_together(
    config: Config, classes: Mapping[str, Sequence[Partition]]
) -> Iterator[tuple[bool, Sequence[Partition]]]:
    """Yield the partitions of each planning step, and whether they are a class planned as a whole."""
    for name, partitions in classes.items():
        if plans_whole_class(config.classes[name]):
            yield True, partitions
        else:
            yield from ((False, [partition]) for partition in partitions)


def _states(
    config: Config, as_of: date, partitions: Sequence[Partition], fits: Sequence[StoredFit]
) -> list[GroupState]:
    name = partitions[0].asset_class
    plan_digest = digest(
        settings_digest(config, name),
        tables_digest(partitions, _TABLES_PLANNED),
        [(fit.fit_id, bool(fit.problem)) for fit in fits],
        *_duty_settings(config, as_of, partitions),
    )
    kind = risk_kind(config.classes[name])
    risk_fits = {fit.key.group_name: fit.fit_id for fit in fits if fit.key.kind == kind}
    return [
        GroupState(
            name,
            partition.group,
            partition.assets,
            partition_to_json(partition),
            plan_digest,
            as_of,
            risk_fits[partition.group],
            "",
        )
        for partition in partitions
    ]


def _duty_settings(config: Config, as_of: date, partitions: Sequence[Partition]) -> list[object]:
    """List what the partitions' compliance rests on, if they have any. A new year closes the last one."""
    settings = config.duties_of(partitions[0].asset_class)
    if not settings.duties and not any("findings" in partition.snapshots for partition in partitions):
        return []
    return [as_of.year, *(each.model_dump_json() for each in (*settings.duties, settings.findings))]


def _reusable_states(wanted: Sequence[GroupState], baseline: Baseline) -> list[GroupState] | None:
    """Return the groups' states if the published plan of all of them can be kept, or else None."""
    kept = []
    for state in wanted:
        before = baseline.published_groups.get((state.asset_class, state.group_name))
        if baseline.lineage.has_diverged or before is None or before.plan_digest != state.plan_digest:
            return None
        if (state.assessed_on - before.assessed_on).days >= REASSESS_DAYS:
            return None
        kept.append(replace(state, assessed_on=before.assessed_on, warnings=before.warnings))
    return kept
