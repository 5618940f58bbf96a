"""Guards that stop a run when a source looks broken, so that the last good plan stays."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from pipeplan.config import Config
from pipeplan.config.operations import GuardsConfig
from pipeplan.errors import PipeplanError
from pipeplan.nightly.date_moves import DateMoves

# Below these, a share says nothing: on a small fleet one ordinary record is a large part of the whole.
FEWEST_ROWS, FEWEST_DATES, FEWEST_LOST = 10, 10, 5
# These sources may rightly become empty, as the work gets done.
_SHORT_LIVED = ("holds", "pins", "findings")

Counts = Mapping[str, Mapping[str, Any]]  # rows of `run_sources`, by source


class GuardError(PipeplanError):
    """A run stopped before publishing, on a change that the operator must look at."""

    @classmethod
    def of(cls, findings: Sequence[str], has_plan: bool) -> GuardError:
        kept = ", and the last good plan stays" if has_plan else ""
        return cls(
            f"The run stopped: nothing was published{kept}.\n"
            + "".join(f"  {finding}\n" for finding in findings)
            + "If this is as it should be, accept it with `pipeplan run --accept-changes`."
        )


def source_findings(config: Config, counts: Counts, before: Counts) -> Iterator[str]:
    """Yield a sentence for each source that is empty, has shrunk or has too many rejected rows."""
    limits = config.guards
    # Without a source, a first run has no assets: it makes the tables that the operator will fill.
    if not before and config.sources.assets and not counts["assets"]["rows_loaded"]:
        yield "assets is empty: it has no usable rows. `pipeplan check` shows what became of them."
    for source, earlier in before.items():
        had, has = earlier["rows_loaded"], counts[source]["rows_loaded"] if source in counts else 0
        if source in _SHORT_LIVED or limits.max_shrink_share == 1:
            continue
        if has == 0 and had > 1:
            yield f"{source} is empty: it has no usable rows, where it had {had:,}."
        elif had - has >= FEWEST_ROWS and had - has > limits.max_shrink_share * had:
            yield (
                f"{source} has shrunk from {had:,} usable rows to {has:,}, by more than "
                f"guards.max_shrink_share ({limits.max_shrink_share:.0%})."
            )
    for source, count in counts.items():
        yield from _rejection_findings(limits, source, count, before.get(source))


def vanished_row_warnings(counts: Counts, before: Counts) -> Iterator[str]:
    """Yield a warning for holds, pins or findings of which all have gone, or most of many."""
    for source in (name for name in _SHORT_LIVED if name in before):
        had, has = before[source]["rows_loaded"], counts[source]["rows_loaded"] if source in counts else 0
        if (had and not has) or had - has >= max(FEWEST_ROWS, had / 2):
            yield (
                f"{source} has {f'{has:,}' if has else 'no'} usable rows, where it had {had:,}, and this "
                "plan ignores those that are gone. If its source was being reloaded, run again."
            )


def plan_findings(
    limits: GuardsConfig, moves: Sequence[DateMoves], published: Mapping[str, tuple[int, int]]
) -> Iterator[str]:
    """Yield a sentence for each class in which too many dates would move far, or too many near ones be lost.

    `published` counts each class's dates, and its near ones. Classes too small to judge are taken together.
    """
    share, found = limits.max_moved_share, False
    if share == 1:
        return
    limit = f"more than guards.max_moved_share ({share:.0%})"
    for name in [*sorted(published), None]:
        if name is None and found:
            return
        own = [each for each in moves if name in (None, each.asset_class)]
        counts = [count for other, count in published.items() if name in (None, other)]
        far, dates = sum(each.far for each in own), sum(count[0] for count in counts)
        lost, near = sum(each.lost for each in own), sum(count[1] for count in counts)
        where = "" if name is None else f" of {name}"
        if far >= FEWEST_DATES and far > share * dates:
            words = f"move {far:,} of the {dates:,} published dates{where} far, or take them away"
        elif lost >= FEWEST_LOST and lost > share * near:
            words = f"take away or long put off {lost:,} of the {near:,} dates{where} within two years"
        else:
            continue
        found = True
        yield f"The refit and the new records would {words}: {limit}."


def _rejection_findings(
    limits: GuardsConfig, source: str, count: Mapping[str, Any], earlier: Mapping[str, Any] | None
) -> Iterator[str]:
    """Yield a sentence if a source's rejected rows exceed the limits.

    What was rejected in the last published run has been accepted, and stops no other.
    """
    share, accepted = _rejected_share(count), _rejected_share(earlier) if earlier else 0.0
    if count["rows_rejected"] - (earlier["rows_rejected"] if earlier else 0) < FEWEST_ROWS:
        return
    if share > limits.max_rejected_share >= accepted:
        limit = f"more than guards.max_rejected_share ({limits.max_rejected_share:.0%})"
    elif earlier and earlier["rows_read"] and share - accepted > limits.max_rejected_rise:
        limit = (
            f"up from {accepted:.0%} by more than guards.max_rejected_rise ({limits.max_rejected_rise:.0%})"
        )
    else:
        return
    yield (
        f"{source} has {count['rows_rejected']:,} rejected rows ({share:.0%}), {limit}. "
        "The table rejected_rows holds them, and `pipeplan check` sums up why."
    )


def _rejected_share(count: Mapping[str, Any]) -> float:
    return float(count["rows_rejected"] / max(count["rows_rejected"] + count["rows_loaded"], 1))
