"""Design matrices: covariates as standardised columns.

Names and levels are only ever data: there is no formula.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pipeplan.arrays import Floats, Ints
from pipeplan.errors import ConfigError
from pipeplan.fitting.core.results import Flag

FAILURES_PER_TERM = 5
MOST_LEVELS = 30
# A column is collinear when the earlier ones leave less than this share of its variance.
_OWN_VARIANCE = 1e-4

type Feature = np.ndarray | pd.Categorical
# By block and name, so that no attribute's name can clash with one of ours.
Features = Mapping[tuple[str, str], Feature]


@dataclass(frozen=True)
class Term:
    """One column of a design matrix: (value − centre)/spread, where a category's value is 1 at `level`.

    Numbers are first held within low and high. A knot is 1 at its centre and 0 a spread away. The column
    is 0 where the value is missing or, for a category, not among those `known`.
    """

    block: str
    name: str
    centre: float = 0.0
    spread: float = 1.0
    low: float | None = None
    high: float | None = None
    level: str | None = None
    is_knot: bool = False
    known: Sequence[str] = ()  # the level that the others are compared with comes first

    @property
    def label(self) -> str:
        return self.name if self.level is None else f"{self.name}={self.level}"

    @property
    def key(self) -> str:
        return f"{self.block}:{self.label}"

    def column(self, feature: Feature) -> Floats:
        if isinstance(feature, pd.Categorical) != (self.level is not None and not self.is_knot):
            return np.zeros(len(feature))  # the source has changed the attribute's type
        if isinstance(feature, pd.Categorical):
            levels = feature.categories
            by_level = (levels == self.level) - self.centre * levels.isin(self.known)
            return np.append(by_level, 0.0)[feature.codes]
        held = feature if self.low is None else np.clip(feature, self.low, self.high)
        scaled = (held - self.centre) / self.spread
        return np.where(np.isnan(held), 0.0, np.maximum(1 - np.abs(scaled), 0) if self.is_knot else scaled)


def feature_of(column: pd.Series) -> Feature:
    """A register's column as floats or as a categorical."""
    if pd.api.types.is_numeric_dtype(column):
        values = column.to_numpy(dtype=float, na_value=np.nan)
        return np.where(np.isfinite(values), values, np.nan)
    codes, levels = pd.factorize(column)
    return pd.Categorical.from_codes(codes, pd.Index(levels, dtype=object).map(str))


def attribute_features(assets: pd.DataFrame, names: Sequence[str]) -> dict[tuple[str, str], Feature]:
    for name in names:
        if name not in assets:
            raise ConfigError(
                f"The covariate {name!r} is no column of the assets; map it in [sources.assets]."
            )
    return {("attribute", name): feature_of(assets[name]) for name in names}


def design_matrix(terms: Sequence[Term], features: Features, rows: Ints) -> Floats:
    """The matrix (rows, 1 + terms) of these terms, with a column of ones first."""
    matrix = np.ones((len(rows), 1 + len(terms)), order="F")
    taken = {source: features[source][rows] for source in {(term.block, term.name) for term in terms}}
    for index, term in enumerate(terms, start=1):
        matrix[:, index] = term.column(taken[term.block, term.name])
    return matrix


def supported_terms(features: Features, rows: Ints, most: int) -> tuple[list[Term], list[str]]:
    """Choose up to `most` terms that these rows can support, with a note on each feature left out."""
    terms: list[Term] = []
    notes = []
    for (block, name), feature in features.items():
        candidates = terms_for(block, name, feature[rows])
        own = _independent(terms, candidates, features, rows)
        if not candidates:
            notes.append(f"{name} is left out: it does not vary.")
        elif not own:
            notes.append(f"{name} is left out: it says nothing that the covariates before it do not.")
        elif len(terms) + len(own) > most:
            notes.append(f"{name} is left out: there are too few failures to estimate its effect.")
        else:
            terms += own
    return terms, notes


def terms_for(block: str, name: str, feature: Feature) -> list[Term]:
    """A feature's terms: one for a number, one for each common level but the commonest, none if constant."""
    if isinstance(feature, pd.Categorical):
        shares = level_shares(feature)
        known = tuple(shares.index)
        return [Term(block, name, float(shares[level]), level=level, known=known) for level in known[1:]]
    values = feature[~np.isnan(feature)]
    if not values.size or np.ptp(values) <= 1e-9 * np.abs(values).max():
        return []
    centre, spread, low, high = map(float, (values.mean(), values.std(), values.min(), values.max()))
    return [Term(block, name, centre, spread, low, high)]


def level_shares(feature: pd.Categorical) -> pd.Series:
    """The shares of a category's commonest levels, in falling order."""
    counts = pd.Series(feature.value_counts().to_numpy(), index=feature.categories).sort_index()
    common = counts[counts > 0].sort_values(ascending=False, kind="stable")[:MOST_LEVELS]
    return common / common.sum()


def attribute_flags(terms: Sequence[Term], features: Features) -> Iterator[Flag]:
    """Flag the assets whose attributes are missing, or of a level that the fit has not seen."""
    for name, term in {term.name: term for term in terms if term.block == "attribute"}.items():
        feature = features["attribute", name]
        missing = np.asarray(pd.isna(feature))
        yield Flag("missing_attribute", f"Its {name} is not recorded, so the average is assumed.", missing)
        if isinstance(feature, pd.Categorical):
            sentence = f"The fit has seen too little of its {name}, so the average is assumed."
            yield Flag("unseen_category", sentence, ~missing & ~feature.isin(term.known))
        elif term.low is not None and term.high is not None:
            sentence = f"Its {name} lies outside the range that the fit has seen, so the nearest is assumed."
            yield Flag("beyond_values_seen", sentence, (feature < term.low) | (feature > term.high))


def _independent(kept: list[Term], candidates: list[Term], features: Features, rows: Ints) -> list[Term]:
    if not kept or not candidates:
        return candidates
    covariance = np.cov(design_matrix([*kept, *candidates], features, rows)[:, 1:], rowvar=False)
    left = covariance.copy()
    own = []
    for index, term in enumerate([*kept, *candidates]):
        if left[index, index] > _OWN_VARIANCE * covariance[index, index]:
            left -= np.outer(left[index], left[index]) / left[index, index]
            own += [term] if index >= len(kept) else []
    return own
