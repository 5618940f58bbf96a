"""Draft a starter for each class: how it is fitted, and a policy that suits how often it fails."""

from collections.abc import Sequence
from datetime import date
from typing import get_args

import numpy as np
import pandas as pd
from scipy.special import gammaincinv

from pipeplan.config.priors import PriorName
from pipeplan.days import DAYS_PER_YEAR
from pipeplan.drafting import toml, vocabulary
from pipeplan.drafting.column_scores import is_named
from pipeplan.drafting.count_columns import cause_of
from pipeplan.drafting.questions import Question, questions_in
from pipeplan.drafting.section_draft import SectionDraft
from pipeplan.drafting.source_draft import SourceDraft
from pipeplan.drafting.units import flow_per
from pipeplan.drafting.vocabulary import mentions
from pipeplan.reading.parsing.places import PLACE_CRS
from pipeplan.reading.spelling import fold

_MOST_GROUPS = 30
_FEW_FAILURES = 30  # with fewer, a prior matters
_FEWEST_FITTED = 5
_TARGETS = (0.999, 0.99, 0.95, 0.9, 0.8, 0.7, 0.5, 0.3, 0.1)
_USUAL_TARGET, _FORTNIGHT = 0.9, 14
# The intervals, in days, between which a crew could follow a starter policy.
_DAYS = {"pipe": (180, 3650), "gas": (180, 1825), "machine": (30, 1825)}
_SHORTEST_BY_KM = 1_000  # the mean length, in metres, from which the target holds for each km


def draft_classes(sources: Sequence[SourceDraft], start: date | None) -> list[SectionDraft]:
    """Draft the classes of the register, whose failure log begins on `start`."""
    drafts = {draft.guess.table: draft for draft in sources}
    frames = {table: draft.frame for table, draft in drafts.items() if len(draft.frame)}
    names = _class_names(drafts.get("assets"))
    if "assets" not in frames:
        frames["assets"] = pd.DataFrame({"asset_class": names, "asset_id": ""})
    metered = _classes_in(frames, "flows") or (names if "flows" in drafts else ())
    inspected = {
        name
        for tally in sources
        if tally.guess.table == "features"
        for name in _classes_in(frames | {"features": tally.frame}, "features")
    } or (names if "features" in drafts else ())
    classes = []
    for name in names:
        draft, assets = (
            SectionDraft(f"classes.{toml.key(name)}"),
            frames["assets"][frames["assets"]["asset_class"] == name],
        )
        if name in inspected:
            draft.subsections += ["", f"[{draft.heading}.policies.corrosion]  # dates each defect's repair"]
        if name not in inspected or {"failures", "failure_counts"} & drafts.keys():
            _draft_fit(draft, assets, drafts, can_name_groups=len(names) == 1)
            has_lengths = "length_m" in assets and (assets["length_m"] > 0).mean() >= 0.9
            # For each km, the worst of a network's short pipes would be due every few days.
            by_km = has_lengths and assets["length_m"].mean() >= _SHORTEST_BY_KM
            failures, rate = _failure_rate(name, assets, frames, start, by_km)
            is_gas = has_lengths and _is_gas(sources)
            if is_gas:
                _draft_prior(draft, failures, drafts)
            days = _DAYS["gas" if is_gas else "pipe" if has_lengths or name == "pipe" else "machine"]
            _draft_target(draft, rate, by_km, days, bool(questions_in([one.source() for one in sources])))
        if name in metered:
            draft.subsections += _leak_loss(draft.heading, flow_per(drafts["flows"]))
        classes.append(draft)
    return classes


def _class_names(assets: SourceDraft | None) -> list[str]:
    if assets is None:
        return ["pipe"]
    if "asset_class" in assets.constants:
        return [assets.constants["asset_class"]]
    names = assets.frame["asset_class"] if len(assets.frame) else assets.columns["asset_class"].names
    return list({fold(name): name for name in names.unique()}.values())


def _classes_in(frames: dict[str, pd.DataFrame], table: str) -> set[str]:
    assets, rows = frames["assets"], frames.get(table, pd.DataFrame())
    return (
        set(assets.loc[assets["asset_id"].isin(rows["asset_id"].unique()), "asset_class"])
        if len(rows)
        else set()
    )


def _draft_fit(
    draft: SectionDraft, assets: pd.DataFrame, drafts: dict[str, SourceDraft], can_name_groups: bool
) -> None:
    def varies(column: str) -> bool:
        return column in assets and assets[column].nunique() > 1

    grouped = varies("material") and assets["material"].nunique() <= _MOST_GROUPS
    log, weather = drafts.get("failures"), drafts["weather"].frame if "weather" in drafts else pd.DataFrame()
    if grouped and log and "asset_class" in log.source().get("constants", ()):
        grouped = can_name_groups and _map_material(log, assets["material"])
    is_dated = "failure_counts" not in drafts  # counts are fitted without attributes or weather
    has_weather = len(weather) > 0 and weather["temperature_c"].notna().any()
    optional = {
        'group_by = ["material"]  # a model for each value': grouped,
        'covariates = ["diameter_mm"]  # attributes that scale the failure rate': is_dated
        and varies("diameter_mm"),
        'climate = ["temperature_c"]  # weather that does': is_dated and has_weather,
    }
    draft.options += [
        'repair = "minimal"  # a repair leaves the asset as old as it was; "renewal" makes it new',
        *(line if applies else f"# {line}" for line, applies in optional.items()),
    ]


def _map_material(log: SourceDraft, materials: pd.Series) -> bool:
    """Let failures without an id name their group, if nearly all have one of the register's materials."""
    known = set(map(fold, materials.dropna().unique()))
    for profile in log.guess.profiles:
        if is_named(profile, "material") and profile.names.map(fold).isin(known).sum() >= 0.95 * len(
            profile.cells
        ):
            log.columns["material"] = profile
            return True
    return False


def _failure_rate(
    name: str, assets: pd.DataFrame, frames: dict[str, pd.DataFrame], start: date | None, by_km: bool
) -> tuple[float, float | None]:
    """Count a class's failures in the samples, and estimate them for each year and km, or year and asset."""
    assets = assets.drop_duplicates("asset_id").set_index("asset_id")
    size = assets["length_m"] / 1000 if by_km else pd.Series(1.0, assets.index)
    if (counts := frames.get("failure_counts")) is not None:
        counts = counts[counts["asset_id"].isin(assets.index)]
        periods = counts.drop_duplicates(["asset_id", "period_start"])
        days = (periods["period_end"] - periods["period_start"]).dt.days + 1
        failures, exposure = counts["count"].sum(), (days * size[periods["asset_id"]].to_numpy()).sum()
    elif (log := frames.get("failures")) is not None:
        is_own = log["asset_id"].isin(assets.index)
        if "asset_class" in log:
            is_own |= log["asset_id"].isna() & (log["asset_class"] == name).fillna(False)
        elif PLACE_CRS in log:  # not yet attached
            is_own |= log["asset_id"].isna()
        first = pd.Timestamp(start) if start else log["failed_on"].min()
        ends = [
            rows[dated].max()
            for table, dated in (("failures", "failed_on"), ("maintenance", "done_on"))
            if (rows := frames.get(table)) is not None
        ]
        last = min(max(ends), pd.Timestamp.today())
        failures = (is_own & (log["failed_on"] >= first) & (log["kind"] != "false_alarm").fillna(True)).sum()
        since = assets.get("installed_on", pd.Series(first, assets.index)).fillna(first).clip(lower=first)
        exposure = ((last - since).dt.days.clip(lower=0) * size).sum()
    else:
        return 0, None
    # A plan that has only a few failures goes by the upper limit of their rate.
    expected = gammaincinv(failures + 1, 0.95) if failures < _FEWEST_FITTED else failures
    return failures, expected / exposure * DAYS_PER_YEAR if failures and exposure else None


def _draft_target(
    draft: SectionDraft, rate: float | None, by_km: bool, limits: tuple[int, int], is_guessing: bool
) -> None:
    """Draft the reliability target nearest to the usual one that gives an interval a crew could keep."""
    shortest, longest = limits
    target, each = _USUAL_TARGET, "each km" if by_km else "each asset"
    if rate:
        days = {target: -np.log(target) / rate * DAYS_PER_YEAR for target in _TARGETS}
        # Odds below even make a poor target, so they are kept for where nothing else spares a weekly visit.
        targets = [t for t in _TARGETS if t >= 0.5 or days[0.5] < _FORTNIGHT]
        # The target is raised only if the longest interval would otherwise settle nearly every date.
        misses = {t: max(shortest / days[t], days[t] / (3 * longest), 1) for t in targets}
        target = min(targets, key=lambda t: (misses[t], abs(days[t] - days[_USUAL_TARGET])))
        records = "With stand-ins for the open answers, the records" if is_guessing else "The records"
        draft.doubts.append(
            f"{records} allow for about {rate:.2g} failures a year for {each}. The target of "
            f"{target} then means an inspection about every {min(days[target], longest):,.0f} days."
        )
    draft.subsections += [
        "",
        f"[{draft.heading}.policies.reliability_target]  # a start; put in your own figures",
        f"target = {target}  # the chance that {each} does not fail between two inspections",
        *(["per_km = true"] if by_km else []),
        f"max_interval_days = {longest}",
    ]


def _is_gas(sources: Sequence[SourceDraft]) -> bool:
    return any(
        mentions(draft.guess.sample.name, vocabulary.GAS_WORD)
        or draft.guess.headers_saying(vocabulary.GAS_WORD)
        for draft in sources
    )


def _draft_prior(draft: SectionDraft, failures: float, drafts: dict[str, SourceDraft]) -> None:
    """Offer a named prior for gas pipes: as a question where it would outweigh the records."""
    names = sorted(
        get_args(PriorName), key=lambda name: "failure_counts" in drafts and name != "us_gas_distribution"
    )
    if failures >= _FEW_FAILURES:
        draft.options.append(
            f'# prior = "{names[0]}"  # industry rates; {failures:,.0f} failures outweigh them'
        )
        return
    text = (
        f"[{draft.heading}] has {failures:,.0f} failures, too few for a sure rate. Should US gas rates "
        "fill in? Take the prior that counts what your log does: us_gas_distribution counts leaks on mains, "
        "and the others reportable incidents."
    )
    draft.settings["prior"] = Question(text, names, optional=True)
    log = drafts.get("failures")
    if log and (causes := log.columns.get("cause")) and causes.holds_codes:
        log.codes["cause"] = {code: cause for code in causes.names.unique() if (cause := cause_of(code))}


def _leak_loss(section: str, per: str) -> list[str]:
    """Draft a leak_loss policy, commented out since no table tells the prices."""
    return [
        "",
        f"# [{section}.policies.leak_loss]  # plans repairs from inlet minus outlet",
        "# price = 0.35  # of a unit of the metered volume",
        "# repair_cost = 14000",
        f'# flow_per = "{per}"  # CONFIRM: the flows\' unit of time, "hour" or "day"',
    ]
