"""The types that every fit returns: `Fit` for storage, and `Outlook` for planning."""

import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import TYPE_CHECKING, Any, Literal, Self

import numpy as np

from pipeplan.arrays import Bools
from pipeplan.fitting.core.evidence import ASSUMED_CONSTANT, FEW_FAILURES

if TYPE_CHECKING:  # `pipeplan fit` starts sooner without them
    from pipeplan.config import ClassConfig
    from pipeplan.models.life_sum import AnyLife
    from pipeplan.models.seasonal_hazard import Hazard
    from pipeplan.records import Records

# history: the group's own records. pooled: those, drawn toward the class. class: the class's model
# alone. stated: the config. blended: the config's life or prior, updated by the records.
# none: nothing to go on, so nothing can be predicted.
Basis = Literal["history", "pooled", "class", "stated", "blended", "none"]


@dataclass(frozen=True)
class Parameter:
    """An estimate with its 95% limits. Like every number in a fit it is finite, or None."""

    name: str
    estimate: float
    lower: float | None = None
    upper: float | None = None
    unit: str = ""


@dataclass(frozen=True)
class Diagnostic:
    """One point of a check of the fit against the data."""

    check: str  # survival, mean_cumulative, by_year, by_month or trend
    x: float | None
    observed: float | None
    expected: float | None
    lower: float | None = None
    upper: float | None = None
    note: str = ""


@dataclass(frozen=True)
class StoredModel:
    """The base of the dataclasses that declare what `Fit.model` holds: one for each kind of fit.

    Databases keep their fields by name, so a field is never renamed, and a new one has a default.
    """

    def to_json(self) -> dict[str, Any]:
        return {name: _plain(value) for name, value in asdict(self).items() if value is not None}

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> Self:
        return cls(**stored)


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value


@dataclass(frozen=True)
class Fit:
    """One fit of one group or class, as the database stores it."""

    family: str
    engine: str  # lifelines, newton, or how else the figures were reached
    basis: Basis
    failures: int
    exposure: float
    exposure_unit: str  # km-years or asset-years
    parameters: tuple[Parameter, ...] = ()
    model: Mapping[str, Any] = field(default_factory=dict)  # its fitter's `StoredModel`, as plain JSON
    notes: tuple[str, ...] = ()  # whole sentences
    diagnostics: tuple[Diagnostic, ...] = ()
    basis_sentence: str = ""  # for the plan's reasons, where the usual one for its basis would not do

    def noting(self, *notes: str) -> Fit:
        return replace(self, notes=(*self.notes, *notes))

    def to_json(self) -> str:
        return json.dumps(asdict(self), allow_nan=False)

    @classmethod
    def from_json(cls, text: str) -> Fit:
        stored = json.loads(text)
        stored["parameters"] = tuple(Parameter(**row) for row in stored["parameters"])
        stored["diagnostics"] = tuple(Diagnostic(**row) for row in stored["diagnostics"])
        stored["notes"] = tuple(stored["notes"])
        return cls(**stored)


@dataclass(frozen=True)
class Flag:
    """A caveat that a planner should know about some assets' figures."""

    name: str  # for the plan's `flags`, such as no_install_date
    sentence: str  # for its `reason`
    assets: Bools


@dataclass(frozen=True)
class Outlook:
    """A fit applied to n assets: each one's hazard, and its uncertainty."""

    hazard: Hazard
    # That many equally likely stand-ins for `hazard.life`, the same ones on every call.
    # They may be of other families than it is. There are none at all where the life is only stated.
    draws: Callable[[int], Iterator[AnyLife]]
    oldest_age_days: float  # the greatest age at which any asset was observed
    flags: tuple[Flag, ...] = ()
    usual_length_km: float | None = None  # taken for an asset with no length, where rates are by length
    causes: tuple[CauseOutlook, ...] = ()  # what it is the sum of, where causes were fitted apart

    @property
    def wear_unknown(self) -> Bools:
        """Mark the assets for which the records cannot show whether work against wear pays."""
        return self.flagged(FEW_FAILURES) | self.flagged(ASSUMED_CONSTANT)

    def flagged(self, name: str) -> Bools:
        """Mark the assets that have this flag."""
        raised = [flag.assets for flag in self.flags if flag.name == name]
        return np.any([np.zeros(len(self.hazard), dtype=bool), *raised], axis=0)


@dataclass(frozen=True)
class CauseOutlook:
    """One cause's share of an outlook."""

    name: str
    labels: Sequence[str]  # the log's words for it, as `cause_key` writes them; "" is no cause named
    outlook: Outlook


@dataclass(frozen=True)
class Fitter:
    """One kind of fit: how it is estimated, and how it is applied to assets.

    `fit` gets a whole class's records and None, or one group's records and the class's fit. Thin data
    gives a Fit whose basis says so; FitError means that a fit which should have worked did not.
    `outlook` is not called on a fit whose basis is "none", unless it has a model of the rate's upper limit.
    """

    fit: Callable[[Records, ClassConfig, Fit | None], Fit]
    outlook: Callable[[Fit, Records, ClassConfig], Outlook] | None = None
