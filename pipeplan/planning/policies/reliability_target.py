"""Reliability target: work on each asset before its chance of having had no failure falls below a target."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from pipeplan.arrays import Floats
from pipeplan.config.policies.reliability_target import ReliabilityTargetConfig
from pipeplan.days import DAYS_PER_YEAR
from pipeplan.fitting.core.evidence import FEW_FAILURES
from pipeplan.fitting.core.results import Flag, Outlook
from pipeplan.fitting.counts.yearly import lengths_km
from pipeplan.models import reliability_target as model
from pipeplan.models.life_sum import AnyLife
from pipeplan.models.seasonal_hazard import Hazard, SeasonalHazard
from pipeplan.planning.core.fleet import Fleet
from pipeplan.planning.core.present_interval import PRESENT_INTERVAL, present_cause, present_sentence
from pipeplan.planning.core.proposal import Figure, Policy, Proposal
from pipeplan.planning.core.sentences import Text, choose, join, number, percent, sentence
from pipeplan.planning.core.uncertainty import interval_limits
from pipeplan.planning.core.without_fit import (
    NOTHING_REMOVED,
    UPPER_LIMIT,
    present_practice,
    removes_sentence,
)

_KINDS = ("failures", "prevented")
_LONGEST_DAYS = 1e6  # far past the horizon: it only keeps integrals finite
_LONGEST_QUOTED_YEARS = 200
# The reason and summary for renewing the instruments, by how much of the allowed risk is the asset's own.
_MISSES_TARGET = (
    "The asset itself fails about {own_rate} times a year, too often to meet the target even with an "
    "examination every {shortest}. New instruments cannot mend that, so look at the asset or the target. "
    "Until then they are renewed as often as is allowed, {span} after {start}.",
    "the asset fails too often for its target, even with new instruments every {span}",
)
_LEAVES_LITTLE = (
    "The asset itself fails about {own_rate} times a year, which takes {own_share} of the risk that the "
    "target allows even with an examination every {shortest}. Its instruments, which fail {rate}, use up "
    "the rest {span} after {start}: renew them then.",
    "the asset fails so often that its target needs new instruments after {span}",
)
_INSTRUMENTS_WEAR = (
    "Renew its instruments {span} after {start}. They fail {rate}, and examinations do not restore them, so "
    "after that the target would need examinations less than {shortest} apart.",
    "renew its instruments after {span} in use, or the target needs too many examinations",
)


def _propose(fleet: Fleet, config: ReliabilityTargetConfig) -> Proposal:
    fits = fleet.groups[0].fits
    found = {kind: fleet.removable(config, kind) for kind in _KINDS if fits[kind].basis != "none"}
    outlooks = {kind: outlook for kind, outlook in found.items() if outlook}
    if not outlooks:
        return present_practice(fleet, config, "failures", NOTHING_REMOVED)
    basis = join(
        *(removes_sentence(fleet, config) for kind in outlooks if kind == "failures"),
        " ",
        fleet.basis(next(iter(outlooks))),
    )
    proposal, kind = _to_target(fleet, config, outlooks, basis), next(iter(outlooks))
    thin = np.all([outlook.flagged(FEW_FAILURES) for outlook in outlooks.values()], axis=0)
    if (
        not thin.any()
        or fleet.asset_class.life
        or fleet.asset_class.prior
        or proposal.interval_limits is None
    ):
        return proposal
    # The first failures must not lengthen the interval that there was with none.
    safe = np.minimum(proposal.interval_days, proposal.interval_limits[0])
    if fits[kind].basis == "history" and not outlooks[kind].causes:
        rate = next(row.upper for row in fits[kind].parameters if row.name == "constant_rate") or 0.0
        usual_km = outlooks[kind].usual_length_km
        failing = rate / DAYS_PER_YEAR * (_lengths_km(fleet, usual_km) if usual_km else 1.0)
        safe = np.minimum(safe, -np.log(config.target) * _size(fleet, config, outlooks[kind])[0] / failing)
    return _as_precaution(proposal, fleet, config, np.where(thin, safe, np.nan), basis)


def _without_fit(fleet: Fleet, config: ReliabilityTargetConfig) -> Proposal:
    """With no failure on record, meet the target at the rate's upper limit."""
    fit, records = fleet.groups[0].fits["failures"], fleet.records
    if not fit.model:
        return present_practice(fleet, config, "failures")
    if records.failures.empty and records.assets["observed_from"].isna().all():
        why = "No failures are recorded. If a log was kept, set observed_from, so that its silence counts."
        return present_practice(fleet, config, "failures", why)
    basis = f" No failure is recorded in {number(fit.exposure)} {fit.exposure_unit}."
    safe = _to_target(fleet, config, {"failures": fleet.outlook()}, basis)
    safe = replace(safe, cost_rate=None, interval_limits=None)
    return _as_precaution(safe, fleet, config, safe.interval_days, basis)


def _as_precaution(
    proposal: Proposal, fleet: Fleet, config: ReliabilityTargetConfig, safe: Floats, basis: Text
) -> Proposal:
    """Take the `safe` interval where it is not NaN, or a longer present one that is not refuted."""
    before, thin = fleet.published(config.action), ~np.isnan(safe)
    if before.exists.any():
        # Each quiet day lowers the limit, so a date that followed it would recede faster than it is
        # approached.
        was_limit = (
            before.column("flags").str.contains(UPPER_LIMIT, regex=False, na=False).to_numpy(dtype=bool)
        )
        same_job = before.numbers("anchored_on") == np.floor(fleet.calendar_day(proposal.anchor_day) + 1e-6)
        held = before.numbers("interval_days") * fleet.utilisation
        safe = np.where(thin & was_limit & same_job & (held > 1), np.fmin(safe, held), safe)
    present, source = fleet.present_days(config)
    # With failures on record, the present interval must at least meet the target at their own rate.
    keeps = (present > safe) & (present <= (proposal.interval_days if proposal.interval_limits else np.inf))
    limited = sentence(
        "Too few failures are recorded to know its rate, so as a precaution it is due {span} after {anchor}. "
        "That meets the target of {target} even at the rate's upper 95% limit.{basis}",
        span=fleet.span(safe),
        anchor=fleet.date(proposal.anchor_day),
        target=percent(config.target, digits=6),
        basis=basis,
    )
    kept = join(
        "Too few failures are recorded to know its rate", present_sentence(fleet.span(present), source), basis
    )
    cause = sentence(
        "few failures are recorded, so {span} is a precaution that meets its {target} target",
        span=fleet.span(safe),
        target=percent(config.target, digits=6),
    )
    kept_cause = present_cause("too few failures are recorded to know its rate", fleet.span(present))
    return replace(
        proposal,
        summary=choose(keeps, kept_cause, choose(thin, cause, proposal.summary)),
        interval_days=np.where(keeps, present, np.where(thin, safe, proposal.interval_days)),
        reason=choose(keeps, kept, choose(thin, limited, proposal.reason)),
        flags=(*proposal.flags, Flag(UPPER_LIMIT, "", thin & ~keeps), Flag(PRESENT_INTERVAL, "", keeps)),
    )


def _to_target(
    fleet: Fleet, config: ReliabilityTargetConfig, outlooks: Mapping[str, Outlook], basis: Text
) -> Proposal:
    """Propose the interval in which these kinds of failure, and the instruments', use up the target."""
    hazards = {kind: outlook.hazard for kind, outlook in outlooks.items()}
    main, parts = next(iter(hazards.values())), [part for hazard in hazards.values() for part in hazard.parts]
    size, length_flags = _size(fleet, config, next(iter(outlooks.values())))
    whole = -np.log(config.target) * size
    worked = fleet.records.last_work_day(config.restarting_actions)
    anchor = fleet.anchor_day(config.restarting_actions)
    renewed = main.origin_day > anchor  # by a failure, or by other work
    anchor = np.where(renewed, main.origin_day, anchor)
    control_rate = config.control_rate_per_year / DAYS_PER_YEAR * size
    instruments_day = fleet.anchor_day((config.instrument_action, "replacement"))
    # Instruments that have used it all up are flagged as worn.
    allowance = np.maximum(whole - control_rate * np.maximum(anchor - instruments_day, 0), 1e-9 * size)
    interval = model.calendar_interval(parts, anchor, allowance, control_rate)
    to_target, worn = interval, np.zeros(len(fleet), dtype=bool)
    if config.control_rate_per_year:
        as_new = model.calendar_interval(parts, anchor, whole, control_rate)
        shortest = np.minimum(config.min_interval_days, as_new)
        worn, interval = interval < shortest - 0.01, np.maximum(interval, shortest)

    planned = fleet.resolve("planned_cost", f"{config.action}_cost", config.planned_cost).values
    failure = fleet.resolve("failure_cost", "failure_cost", config.failure_cost).values
    kept = np.minimum(interval, config.max_interval_days or _LONGEST_DAYS)

    def failures_within(days: Floats) -> Floats:
        return main.cumulative(anchor, anchor + np.minimum(days, _LONGEST_DAYS))

    def cost_rate(days: Floats) -> Floats:
        if config.renews:
            unattended = 1 / main.life.mean() if fleet.asset_class.repair == "renewal" else np.nan
            failing = np.where(np.isfinite(days), failures_within(days) / days, unattended)
        else:
            failing = main.yearly_rate(anchor + kept / 2) / DAYS_PER_YEAR
        return planned / days + failure * failing

    def extra_cost(days: Floats) -> Floats:
        """Price a moved job: early work wastes some of its interval, and late work risks failures."""
        late = failure * main.cumulative(anchor + kept, anchor + np.minimum(days, _LONGEST_DAYS))
        return np.where(days < kept, planned * (1 - days / kept), late)

    start = choose(renewed, "its renewal", choose(np.isnan(worked), "its first plan", "its last work"))
    falls = join(_falls_phrase(fleet, config, to_target), " ", start)
    worn_words = sentence(
        "Its instruments are too worn to meet the target, so the interval is the shortest allowed, {span}. ",
        span=fleet.span(interval),
    )
    reason = sentence(
        "{worn}{whose} {falls} on {anchor}. Until the job {rates}.{instruments}{down}{basis}",
        worn=choose(worn, worn_words),
        whose="Each km's" if config.per_km else "Its",
        falls=falls,
        anchor=fleet.date(anchor),
        rates=_rates_phrase(hazards, anchor, np.minimum(interval, kept), config),
        instruments=_instruments_sentence(fleet, config, instruments_day, 1 - allowance / whole),
        down=_availability_sentences(kept, config),
        basis=basis,
    )
    summary = choose(
        worn,
        join("its instruments are too worn to meet the target, so it is due every ", fleet.span(interval)),
        join("each km's " if config.per_km else "its ", falls),
    )
    # A prevented failure does not cost what one that occurred does.
    priced = "failures" in hazards and bool((np.isfinite(planned) & np.isfinite(failure)).any())
    return Proposal(
        anchor_day=anchor,
        interval_days=interval,
        reason=reason,
        summary=summary,
        job_cost=planned,
        job_hours=fleet.resolve(None, f"{config.action}_hours", config.maintenance_hours).values,
        failure_cost=failure,
        cost_rate=cost_rate if priced else None,
        extra_cost=extra_cost if priced else None,
        interval_limits=_limits(next(iter(outlooks.values())), anchor, interval),
        flags=(Flag("worn_instruments", "", worn), *length_flags),
        figures=tuple(_figures(fleet, hazards, anchor)),
        second_action=_renew_instruments(fleet, config, parts, size, instruments_day)
        if config.control_rate_per_year
        else None,
    )


def _size(fleet: Fleet, config: ReliabilityTargetConfig, outlook: Outlook) -> tuple[Floats, tuple[Flag, ...]]:
    """The number of km, or else 1, for each of which the target must hold; with a flag if assumed."""
    if not config.per_km:
        return np.ones(len(fleet)), ()
    if outlook.usual_length_km:  # the outlook flags those with no length
        return _lengths_km(fleet, outlook.usual_length_km), ()
    known = _lengths_km(fleet, np.nan)
    usual = float(np.nanmedian(known)) if np.isfinite(known).any() else 1.0
    words = f"Its life is an asset's and not a km's, so the target takes it for {number(usual)} km."
    return np.full(len(fleet), usual), (Flag("assumed_length", words, np.ones(len(fleet), dtype=bool)),)


def _lengths_km(fleet: Fleet, usual_km: float) -> Floats:
    length_km = lengths_km(fleet.records)
    return np.where(length_km > 0, length_km, usual_km)


def _limits(outlook: Outlook, anchor: Floats, interval: Floats) -> tuple[Floats, Floats] | None:
    """Find the confidence limits of the interval.

    Each draw changes the failures that occur; seasons and the other rates stay as they are.
    """
    life = outlook.hazard.life
    age = anchor - outlook.hazard.origin_day
    days = np.minimum(interval, _LONGEST_DAYS)
    amount = life.cumulative_hazard(age + days) - life.cumulative_hazard(age)

    def interval_for(drawn: AnyLife) -> Floats:
        return drawn.age_at(drawn.cumulative_hazard(age) + amount) - age

    return interval_limits(outlook, interval_for)[0]


def _falls_phrase(fleet: Fleet, config: ReliabilityTargetConfig, days: Floats) -> Text:
    target = percent(config.target, digits=6)
    return choose(
        days > _LONGEST_QUOTED_YEARS * DAYS_PER_YEAR,
        f"chance of no failure stays above {target} for over {_LONGEST_QUOTED_YEARS} years from",
        sentence(
            "chance of no failure falls to {target} in {span} from", target=target, span=fleet.span(days)
        ),
    )


def _rates_phrase(
    hazards: Mapping[str, Hazard], anchor: Floats, days: Floats, config: ReliabilityTargetConfig
) -> Text:
    days = np.maximum(days, 1.0)
    rates = [
        number(h.cumulative(anchor, anchor + days) / days * DAYS_PER_YEAR, digits=2) for h in hazards.values()
    ]
    whose = "the rate over its whole length" if config.per_km else "its rate"
    text = sentence("{whose} is about {rate} failures a year", whose=whose, rate=rates[0])
    if "failures" not in hazards:
        text = join(text, " that diagnosis prevents, as none has occurred")
    elif len(rates) > 1:
        text = join(text, sentence(" and {rate} more that diagnosis prevents", rate=rates[1]))
    return text


def _instruments_sentence(fleet: Fleet, config: ReliabilityTargetConfig, since: Floats, used: Floats) -> Text:
    """Say how much of the allowed risk the instruments had `used` when the interval began."""
    if not config.control_rate_per_year:
        return ""
    earlier = sentence(
        ", and their time in use since {since} already takes {used} of the risk that the target allows",
        since=fleet.date(since),
        used=percent(used),
    )
    return join(f" Its instruments fail {_instrument_rate(config)}", choose(used >= 0.01, earlier), ".")


def _instrument_rate(config: ReliabilityTargetConfig) -> str:
    return f"{config.control_rate_per_year:g} times a year{' for each km' if config.per_km else ''}"


def _availability_sentences(days: Floats, config: ReliabilityTargetConfig) -> Text:
    ways = (("a shutdown", config.maintenance_hours), ("an instrument survey", config.diagnostic_hours))
    return join(
        "",
        *(
            sentence(
                " Availability is {up} with {way}.", up=percent(days / (days + hours / 24), digits=5), way=way
            )
            for way, hours in ways
            if hours
        ),
    )


def _figures(fleet: Fleet, hazards: Mapping[str, Hazard], anchor: Floats) -> Iterator[Figure]:
    if len(hazards) > 1:
        for name, hazard in zip(("occurred", "prevented"), hazards.values(), strict=True):
            yield Figure("all assets", f"failures {name}", float(hazard.yearly_rate(anchor).sum()), "a year")
    unconfirmed = float(fleet.estimate("costs", "false_alarm_share")[0])
    if np.isfinite(unconfirmed):
        yield Figure("all assets", "alarms not confirmed", 100 * unconfirmed, "%")


def _renew_instruments(
    fleet: Fleet,
    config: ReliabilityTargetConfig,
    hazards: Sequence[SeasonalHazard],
    size: Floats,
    instruments_day: Floats,
) -> Proposal:
    """Propose renewing the instruments once the shortest interval allowed would use up the allowance."""
    shortest = config.min_interval_days
    age = np.zeros(len(fleet))
    for _ in range(4):  # the asset's rate changes slowly beside the instruments' wear
        ages = [
            np.zeros(len(age)) if config.renews else instruments_day + age - h.origin_day for h in hazards
        ]
        failures = sum(
            np.diff(hazard.life.cumulative_hazard(np.maximum(at, 0) + np.array([[0], [shortest]])), axis=0)[0]
            for hazard, at in zip(hazards, ages, strict=True)
        )
        left = -np.log(config.target) - failures / size
        age = np.maximum(left * DAYS_PER_YEAR / config.control_rate_per_year - shortest, shortest)
    own_share = 1 + left / np.log(config.target)
    words = {
        "span": fleet.span(age),
        "start": fleet.date(instruments_day),
        "shortest": fleet.span(shortest),
        "own_rate": number(failures / shortest * DAYS_PER_YEAR, digits=2),
        "own_share": percent(own_share),
        "rate": _instrument_rate(config),
    }
    hopeless, mostly_own = own_share >= 1, own_share >= 0.5
    reasons, summaries = (
        [sentence(template, **words) for template in templates]
        for templates in zip(_MISSES_TARGET, _LEAVES_LITTLE, _INSTRUMENTS_WEAR, strict=True)
    )
    reason, summary = (
        choose(hopeless, texts[0], choose(mostly_own, texts[1], texts[2])) for texts in (reasons, summaries)
    )
    cost = fleet.resolve(None, f"{config.instrument_action}_cost", config.instrument_cost).values
    return Proposal(instruments_day, age, reason, summary, action=config.instrument_action, job_cost=cost)


POLICY = Policy(_propose, fits=_KINDS, without_fit=_without_fit)
