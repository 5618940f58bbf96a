"""Decide which stored fits can be reused, and make the rest: first a class's, then its groups' given that."""

import math
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date

from pipeplan.config import ClassConfig, Config
from pipeplan.db.fits import FitInputs, FitKey, StoredFit
from pipeplan.fitting.core.results import Fit
from pipeplan.ingest.store.partitions import Partition
from pipeplan.nightly.digests import digest, settings_digest, tables_digest
from pipeplan.nightly.fit_step import FitRequest, make_fit, make_fits, tables_fitted
from pipeplan.nightly.runner import DirectRunner, Runner
from pipeplan.planning.outputs.summaries import group_label
from pipeplan.planning.partition import fit_kinds
from pipeplan.progress import CountedStep, Progress, silent
from pipeplan.records import Records

# With fewer failures than this, one more in any group changes the whole class's fit.
THIN_FAILURES = 30
# A class's fit is outdated once its failure log has grown or shrunk by both of these.
OUTGROWN_SHARE, OUTGROWN_RECORDS = 0.25, 50
# Estimates this close differ by no more than the days of exposure added since.
ALIKE_SHARE = 0.01

Fits = dict[FitKey, StoredFit]


@dataclass(frozen=True)
class Retraining:
    """The fitting stage of one run."""

    config: Config
    as_of: date
    classes: Mapping[str, Sequence[Partition]]
    stored: Mapping[FitKey, StoredFit]
    runner: Runner
    progress: Progress
    make: Callable[[Config, Sequence[Partition], Sequence[FitRequest]], list[StoredFit]] = make_fits

    def fits(self, refit: bool) -> Fits:
        """Return every fit that the run needs, reused or new. With `refit`, none is reused."""
        fits = self._fit(self.classes, force=refit)
        outgrown = [name for name in self.classes if _is_outgrown(name, fits)]
        return fits | self._fit(outgrown, force=True)

    def _fit(self, names: Collection[str], force: bool) -> Fits:
        pooled = {name: self.classes[name] for name in names if len(self.classes[name]) > 1}
        fits = self._fit_scope("class", list(pooled.values()), {}, force)
        groups = [[partition] for name in names for partition in self.classes[name]]
        return fits | self._fit_scope("group", groups, fits, force)

    def _fit_scope(
        self, scope: str, subjects: Sequence[Sequence[Partition]], class_fits: Fits, force: bool
    ) -> Fits:
        fits: Fits = {}
        steps: dict[str, tuple[Config, Sequence[Partition], list[FitRequest]]] = {}
        for partitions in subjects:
            due = []
            for request in self._requests(scope, partitions, class_fits):
                if force or self._is_due(request):
                    due.append(request)
                else:
                    fits[request.key] = replace(self.stored[request.key], outcome="reused", problem=None)
            if due:
                label = group_label(due[0].key.asset_class, due[0].key.group_name)
                steps[unused_label(label, steps)] = (self.config, partitions, due)
        if steps:
            self.progress(f"Fitting {'whole classes' if scope == 'class' else 'groups'}: {len(steps):,}")
            results = zip(steps, self.runner.map(f"fit {scope}", self.make, steps), strict=True)
            for done, (label, made) in enumerate(results, 1):
                self.progress(CountedStep.of(f"Fitted {label}", done, len(steps)))
                for fit in made:
                    fits[fit.key] = self._keep_if_alike(fit) if scope == "class" and not force else fit
        return fits

    def _requests(
        self, scope: str, partitions: Sequence[Partition], class_fits: Fits
    ) -> Iterator[FitRequest]:
        name = partitions[0].asset_class
        asset_class = self.config.classes[name]
        own = settings_digest(self.config, name), tables_digest(partitions, tables_fitted(asset_class))
        if any("failure_counts" in partition.snapshots for partition in partitions):
            # Counts come a period at a time and set the fleet's trend, so they outdate a class's fit too.
            own = own[0], tables_digest(partitions, [*tables_fitted(asset_class), "failure_counts"])
        form = _form_digest(asset_class)
        for kind in fit_kinds(asset_class):
            key = FitKey(name, scope, "all" if scope == "class" else partitions[0].group, kind)
            class_fit = _usable(class_fits.get(FitKey(name, "class", "all", kind)))
            others = digest(own, class_fit and class_fit.to_json())
            inputs = FitInputs(self.as_of, tables_digest(partitions, ["failures"]), others, form)
            earlier = self.stored.get(key)
            can_fall_back = earlier and earlier.inputs.form_digest == form and _predicts(earlier)
            yield FitRequest(key, inputs, class_fit, earlier if can_fall_back else None)

    def _is_due(self, request: FitRequest) -> bool:
        stored = self._reusable(request.key, request.inputs)
        if stored is None:
            return True
        failures_changed = stored.inputs.failures_digest != request.inputs.failures_digest
        return failures_changed and (request.key.scope == "group" or _is_thin(stored))

    def _reusable(self, key: FitKey, inputs: FitInputs) -> StoredFit | None:
        """Return the stored fit, if nothing but perhaps the failure records has outdated it."""
        stored = self.stored.get(key)
        if (
            stored is None
            or stored.outcome == "failed"
            or stored.inputs.inputs_digest != inputs.inputs_digest
        ):
            return None
        is_old = (self.as_of - stored.inputs.as_of).days > self.config.retraining.max_fit_age_days
        return None if is_old else stored

    def _keep_if_alike(self, made: StoredFit) -> StoredFit:
        """Keep a class's stored estimates where the refit barely differs, so its groups need no refit.

        New records of one kind leave a class's fit of another kind as it was.
        """
        stored = self._reusable(made.key, made.inputs)
        if stored is None or made.outcome != "made" or not _are_alike(stored, made):
            return made
        return replace(made, document=stored.document, inputs=replace(made.inputs, as_of=stored.inputs.as_of))


def fit_in_memory(config: Config, class_name: str, records: Records) -> Fits:
    """Fit one class's records as a first night would, with no database."""
    groups = records.assets["group"]
    partitions = [
        Partition(class_name, group, count, records.as_of, records.observed_until, {}, {})
        for group, count in groups.value_counts().sort_index().items()
    ]

    def make(config: Config, chosen: Sequence[Partition], requests: Sequence[FitRequest]) -> list[StoredFit]:
        own = records.select(groups.isin([partition.group for partition in chosen]).to_numpy(dtype=bool))
        return [make_fit(request, own, config.classes[class_name]) for request in requests]

    return Retraining(config, records.as_of, {class_name: partitions}, {}, DirectRunner(), silent, make).fits(
        True
    )


def unused_label(name: str, taken: Collection[str]) -> str:
    """Make a label unique, since a class called "a (b)" reads the same as group b of class a."""
    return f"{name} #{len(taken)}" if name in taken else name


def fit_warnings(fits: Fits) -> Iterator[str]:
    for key, fit in fits.items():
        if fit.problem:
            effect = f"; the one as of {fit.inputs.as_of} stands in" if fit.outcome == "stale" else ""
            subject = group_label(key.asset_class, key.group_name)
            yield f"{subject}: the {key.kind} fit failed{effect}. {fit.problem}"


def _form_digest(asset_class: ClassConfig) -> str:
    """Hash the settings that an earlier fit must share to stand in for one that failed."""
    form = asset_class.model_dump(mode="json", include={"clock", "repair", "covariates", "climate"})
    # Left out where there are none, so that the fits of a release without `removes` still match.
    removes = {name: policy.removes for name, policy in asset_class.policies.chosen.items() if policy.removes}
    return digest(form | {"removes": removes} if removes else form)


def _usable(class_fit: StoredFit | None) -> Fit | None:
    """Decode a class's fit, or return None if it failed outright, so its groups are fitted alone."""
    return Fit.from_json(class_fit.document) if class_fit and class_fit.outcome != "failed" else None


def _predicts(stored: StoredFit) -> bool:
    return stored.outcome != "failed" and Fit.from_json(stored.document).basis != "none"


def _is_thin(stored: StoredFit) -> bool:
    fit = Fit.from_json(stored.document)
    return fit.basis in ("none", "stated", "blended") or fit.failures < THIN_FAILURES


def _are_alike(one: StoredFit, other: StoredFit) -> bool:
    first, second = Fit.from_json(one.document), Fit.from_json(other.document)
    before, after = ({row.name: row.estimate for row in fit.parameters} for fit in (first, second))
    return (first.basis, first.family, before.keys()) == (second.basis, second.family, after.keys()) and all(
        math.isclose(before[name], after[name], rel_tol=ALIKE_SHARE) for name in before
    )


def _is_outgrown(name: str, fits: Fits) -> bool:
    """Return whether a class's failure log has grown or shrunk too far for its reused fit."""
    for key, fit in fits.items():
        if (key.asset_class, key.scope, fit.outcome) == (name, "class", "reused"):
            groups = (
                other
                for other in fits.values()
                if replace(other.key, group_name="all") == replace(key, scope="group")
            )
            change = abs(sum(group.failure_records for group in groups) - fit.failure_records)
            if change > max(OUTGROWN_RECORDS, OUTGROWN_SHARE * fit.failure_records):
                return True
    return False
