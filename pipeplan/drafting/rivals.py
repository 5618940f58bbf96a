"""Name the columns that came close to being chosen, and the likely ones that were left unused."""

import numpy as np

from pipeplan.config.units import unit_conversion
from pipeplan.drafting import vocabulary
from pipeplan.drafting.column_scores import DATED_BY, OWN_NAME, is_named
from pipeplan.drafting.guesses import columns_of
from pipeplan.drafting.profiles import ColumnProfile
from pipeplan.drafting.questions import Question
from pipeplan.drafting.source_draft import SourceDraft
from pipeplan.drafting.units import named_unit
from pipeplan.reading.spelling import quoted

# As shares of the best score: a rival is named from the first, and from the second nothing tells them apart.
_CLOSE, _TIED = 0.75, 0.93
_MOST_NAMED = 4
# The wrong column for one of these gives a wrong plan, with no row rejected.
_DECIDING = {*DATED_BY.values(), "retired_on", "length_m", "temperature_c", "inlet", "outlet"}
_WORTH_HAVING = {
    "installed_on",
    "retired_on",
    "length_m",
    "material",
    "diameter_mm",
    "cause",
    "cost",
    "action",
    "temperature_c",
}


def name_rivals(draft: SourceDraft) -> None:
    """Name each column's close rivals, and ask where a tied one would give another plan."""
    unused = draft.unused()
    for name, chosen in draft.columns.items():
        scores = draft.guess.scores.get(name, {})
        best = scores.get(chosen, OWN_NAME)
        if (
            name.endswith("_id")
            or name == "zone"
            or best == OWN_NAME
            or name in draft.settings.get("columns", ())
        ):
            continue
        rivals = sorted((p for p in unused if scores.get(p, 0) >= _CLOSE * best), key=lambda p: -scores[p])
        tied = [p for p in rivals if scores[p] >= _TIED * best and _disagree(name, chosen, p)]
        if tied and name in _DECIDING:
            text = (
                f"Which column is {name}? {_listed([chosen, *tied])} suit it alike, and their values differ."
            )
            draft.ask(("columns", name), Question(text, [p.header for p in (chosen, *tied)], chosen.header))
        elif rivals:
            draft.doubts.append(
                f"{quoted(chosen.header)} was taken for {name}, rather than {_listed(rivals)}."
            )
        elif name == DATED_BY[draft.guess.table] and chosen.says(
            f"{vocabulary.CLERICAL}|{vocabulary.INTENDED}"
        ):
            draft.doubts.append(f"{quoted(chosen.header)} was taken for {name}, for want of an actual date.")


def name_unused(draft: SourceDraft) -> None:
    """Say which unused columns look like one of ours that the draft lacks, and why they were not taken."""
    source, table = draft.source(guessing=True), draft.guess.table
    if {"from_log", "report_year"} & source.keys():
        return  # its other columns are the log's
    lacking = {column.name for column in columns_of(table)} - {*source.get("columns", ())}
    lacking -= {"installed_on"} if "age" in source else set()
    lacking -= set() if table == "weather" else {"temperature_c"}
    for name in sorted(lacking & _WORTH_HAVING):
        likely = [profile for profile in draft.unused() if profile.fill and _looks_like(profile, name)]
        if likely:
            why = ", as it is mostly empty" if all(profile.fill < 0.5 for profile in likely) else ""
            why = why or ", as it does not seem to be the air's mean" * (name == "temperature_c")
            draft.doubts.append(f"{_listed(likely)} may be {name}, but was left unused{why}.")


def _looks_like(profile: ColumnProfile, name: str) -> bool:
    if name == "installed_on":
        is_dated = profile.says(vocabulary.ANY_DATE) or not profile.is_numeric or profile.date_form == "year"
        return (is_dated and profile.date_form is not None) or is_named(profile, name)
    if name == "length_m" and profile.is_numeric and named_unit(profile, name) in ("km", "mi", "ft", "m"):
        return not is_named(profile, "diameter_mm") and not profile.says("depth|elev|height|cover")
    if name == "cost":
        return profile.is_numeric and (
            is_named(profile, name) or profile.says(r"amount|price|\busd\b|\beur\b|prpty")
        )
    return is_named(profile, name)


def _disagree(name: str, chosen: ColumnProfile, rival: ColumnProfile) -> bool:
    """Return whether two columns differ by enough to change a plan."""
    if name not in _DECIDING or chosen.parts:
        return False
    if name.endswith(("_on", "_at", "date")):
        gaps = (chosen.days - rival.days).abs().dt.days
        return bool(gaps.quantile(0.75) > (366 if name == "installed_on" else 31))
    unit = named_unit(chosen, name)
    if unit != named_unit(rival, name):
        return False  # one answer could not settle both the column and its unit
    if name == "temperature_c":
        scale = unit_conversion(name, unit)[0] if unit else 1
        return bool(abs((chosen.row_numbers - rival.row_numbers).dropna().median()) * scale > 1)
    ratio = (chosen.row_numbers / rival.row_numbers).replace([0, np.inf], np.nan).dropna().median()
    # The same lengths in feet and in metres are no rivals, and the unit is asked for anyway.
    return bool(abs(np.log(abs(ratio))) > 0.1 and abs(abs(np.log(abs(ratio))) + np.log(0.3048)) > 0.05)


def _listed(profiles: list[ColumnProfile]) -> str:
    more = f" and {len(profiles) - _MOST_NAMED} more" if len(profiles) > _MOST_NAMED else ""
    return ", ".join(quoted(profile.header) for profile in profiles[:_MOST_NAMED]) + more
