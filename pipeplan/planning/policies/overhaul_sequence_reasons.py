"""Write the reasons and summaries for the dates of the overhaul_sequence policy."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from pipeplan.arrays import Bools, Floats, Ints
from pipeplan.config.policies.overhaul_sequence import OverhaulSequenceConfig
from pipeplan.fitting.core.evidence import FEW_FAILURES
from pipeplan.fitting.overhauls.outlook import why_constant
from pipeplan.models.overhaul_sequence import OverhaulSequences
from pipeplan.planning.core.fleet import Fleet, SourcedValues
from pipeplan.planning.core.present_interval import present_cause, present_sentence
from pipeplan.planning.core.sentences import Text, choose, join, number, percent, sentence

_PRESENT_COST = " Its yearly cost is that of the failures expected at its present age."
_DOUBT = 0.025  # from this probability on, the limits of the date include a planned end


@dataclass(frozen=True)
class SequenceChoice:
    """What was chosen for each unit, and on what grounds."""

    best: OverhaulSequences
    period: Ints
    anchor: Floats
    interval: Floats
    kept: Bools  # it is the present interval
    never_pays: Bools  # by its prices alone
    at_present_age: Bools  # left alone, it has no long-run cost that means anything
    pays_probability: Floats | None


def advice(fleet: Fleet, config: OverhaulSequenceConfig, choice: SequenceChoice) -> Text:
    """Say which period each unit is in, which sequence is best, and when the period should end."""
    best, period, interval = choice.best, choice.period, choice.interval
    overhauls = best.periods - 1
    gain: Text = "costs least"
    if config.objective == "availability":
        gain = sentence(
            "keeps it most available, {up} of the time", up=percent(1 / (1 + best.cost_rate / 24), 5)
        )
    state = sentence(
        "It is in period {period} of its life, since {began}. ",
        period=number(period),
        began=fleet.date(choice.anchor),
    )
    sequence = sentence(
        "Replacement after {overhauls}{limit} {gain}. ",
        overhauls=choose(
            overhauls == 1, "1 overhaul", join(choose(overhauls == 0, "no", number(overhauls)), " overhauls")
        ),
        limit=choose(best.periods == config.max_periods, " (the most that max_periods allows)"),
        gain=gain,
    )
    dated = sentence(
        "This period should end after {span}, with {work}.",
        span=fleet.span(interval),
        work=choose(period >= best.periods, "its replacement", f"the next {config.action}"),
    )
    if choice.kept.any():
        present = present_sentence(fleet.span(interval), fleet.present_days(config)[1])
        sequence = choose(choice.kept, join("No other interval is clearly better", present, " "), sequence)
    costed_now = choice.at_present_age & (config.max_interval_days is None)
    undated = join(_why_undated(fleet, choice), choose(costed_now, _PRESENT_COST))
    advised = np.isfinite(interval) | (overhauls > 0)
    return join(state, choose(advised, sequence), choose(np.isfinite(interval), dated, undated))


def main_cause(fleet: Fleet, choice: SequenceChoice) -> Text:
    """Write the summary's clause: how long the present period should be, or why it has no planned end."""
    span = fleet.span(choice.interval)
    dated = sentence(
        "{run} {span}, counted from {began}",
        run=choose(
            choice.period >= choice.best.periods, "its last run is best ended after", "its best run is"
        ),
        span=span,
        began=fleet.date(choice.anchor),
    )
    dated = choose(choice.kept, present_cause("no other is clearly better", span), dated)
    undated = "work before it fails is not expected to pay"
    if why_constant(fleet.groups[0].fits["overhauls"]):
        undated = "the records cannot show whether it wears"
    return choose(
        np.isfinite(choice.interval),
        dated,
        choose(choice.never_pays, "its failures cost too little", undated),
    )


def _why_undated(fleet: Fleet, choice: SequenceChoice) -> Text:
    """Say what rules a planned end out: the prices, an assumption, or the records."""
    fit, outlook = fleet.groups[0].fits["overhauls"], fleet.outlook("overhauls")
    life, pays = outlook.hazard.life, choice.pays_probability
    cheap = "its failures cost too little"
    why: Text
    if pays is None or fleet.asset_class.family == "exponential":
        why = choose(life.wears_out, cheap, "under the config's life its failure rate does not rise with age")
    else:
        why = choose(
            (pays > _DOUBT) | outlook.flagged(FEW_FAILURES),
            "it may wear, but on the records so far the work is not expected to save anything",
            choose(life.wears_out, cheap, "the history shows no rise of its failure rate with age"),
        )
    lognormal = np.any([part.is_lognormal for part in life.parts], axis=0) & ~life.wears_out
    why = choose(lognormal, "a lognormal life assumes that the failure rate falls again at great ages", why)
    words = sentence("This period has no planned end: {why}.", why=choose(choice.never_pays, cheap, why))
    if few := why_constant(fit):
        assumed = (
            f"{few}, which cannot show whether it wears. A constant rate is assumed, so this period has no "
            "planned end; state a `life` in the config to plan one."
        )
        return choose(choice.never_pays, words, assumed)
    return words


def price_sentence(prices: Mapping[str, SourcedValues], by_cost: bool) -> Text:
    """Say what each kind of work costs or takes, and where the figure came from."""
    figures = {
        name: sentence(
            "{value}{unit} (from {source})",
            value=number(price.values),
            unit="" if by_cost else " hours",
            source=price.source,
        )
        for name, price in prices.items()
    }
    return sentence(
        "An overhaul {takes} {overhaul}, a replacement {replacement}, a minor repair {minor}, and a major "
        "failure a further {extra}. ",
        takes="costs" if by_cost else "takes",
        **figures,
    )
