"""Recognise a vendor's tally of an in-line inspection, and ask what it leaves out: its day and its line."""

import re
from collections.abc import Sequence
from datetime import date

import numpy as np

from pipeplan.config.units import unit_conversion
from pipeplan.drafting import keys, vocabulary
from pipeplan.drafting.guesses import TableGuess
from pipeplan.drafting.profiles import ColumnProfile, profiles_of
from pipeplan.drafting.questions import Question
from pipeplan.drafting.samples import TableSample
from pipeplan.drafting.source_draft import SourceDraft
from pipeplan.drafting.units import draft_units, named_unit, unit_by_size
from pipeplan.ingest.validation.feature_kinds import feature_kind
from pipeplan.reading.spelling import quoted

# Each of our columns: what its header says, and what that of a column beside it would.
_HEADERS = {
    "distance_m": (
        r"dist|odom|chainage|wheel count|station|дистанц|відстан|расстоян|entfernung",
        r"\b[ud] ?s\b|stream|weld|\brel|\bgw\b|marker|agm",
    ),
    "depth_pct": (r"depth|глибин|глубин|tiefe|profond|profund", r"dent|cover|toler"),
    "length_mm": (
        r"length|\blen\b|довжин|длина|länge|longueur",
        r"труб|секц|rohr|joint|\bj\b|\bjt\b|pipe|spool|effective",
    ),
    "width_mm": (r"width|ширин|breite|largeur", r"joint"),
    "clock": (r"clock|orient|\bугол|\bкут|uhr", r"seam|weld"),
    "wall_mm": (r"wall|thick|товщин|толщин|wanddicke|épaisseur|^(wt|t)\b", r"remain|depth"),
    "smys_mpa": (r"smys", r"%|percent"),
}
# Each figure of the line: its header, its meaning, and a usual value in each of two units to try the draft
# with.
_OF_THE_LINE = {
    "diameter_mm": (r"diam|^od( (in|mm))?$", "the line's outside diameter", {"in": 24, "mm": 610}),
    "maop_mpa": (r"^ma?op\b", "the line's maximum allowable operating pressure", {"psi": 1000, "MPa": 7}),
    "smys_mpa": (r"smys", "the steel's specified minimum yield strength", {"psi": 52_000, "MPa": 360}),
}
_EVENTS = {
    "weld": r"^(gwld|rundnaht|soudure|((поперечн|кольцев|кільцев|сварн|зварн)\w+ )+(шов|стык|стик))$",
    "metal_loss": r"^(потеря металла|втрата металу|корр?оз[иі]я|korrosion|metallverlust|perte de métal)",
}
_NOT_THE_PEAK = r"\b(mean|avg|average|effective)\b"
_PREFERRED = r"\b(peak|max|maximum|nominal|nom)\b"
_LONGEST_JOINT_M = 27
_SAME_LINE = 0.03  # two runs of one line agree this well in length and in their count of welds


def recognise_tally(sample: TableSample) -> SourceDraft | None:
    """Draft a source of features, if the sample has distances, depths, and events such as welds."""
    profiles = profiles_of(sample)
    columns = {name: found for name in _HEADERS if (found := _column(profiles, name))}
    if not {"distance_m", "depth_pct"} <= columns.keys():
        return None
    events = max(profiles, key=_known_events)
    if not _known_events(events):
        return None
    draft = SourceDraft(
        TableGuess("features", sample, profiles), columns | {"kind": events}, is_recognised=True
    )
    _draft_depth_unit(draft)
    _draft_clock_unit(draft)
    _ask_of_sizes(draft)
    draft_units(draft)
    _draft_day(draft)
    _ask_of_events(draft)
    return draft


def _column(profiles: Sequence[ColumnProfile], name: str) -> ColumnProfile | None:
    pattern, beside = _HEADERS[name]
    found = [
        profile
        for profile in profiles
        if profile.says(pattern)
        and (("%" in profile.header and name == "depth_pct") or not profile.says(beside))
        and profile.fill > 0
        and (name == "clock" or profile.is_numeric or profile.has_units(name))
    ]
    # A defect is assessed by its deepest point, and against the wall as it was made.
    return max(
        found,
        key=lambda p: (not p.says(_NOT_THE_PEAK), "%" in p.header, p.says(_PREFERRED), p.fill),
        default=None,
    )


def _draft_depth_unit(tally: SourceDraft) -> None:
    """Take depths as a length if their header says so, and ask if they are small enough to be one."""
    depth, wall = tally.columns["depth_pct"], tally.columns.get("wall_mm")
    if depth.says(_NOT_THE_PEAK):
        tally.confirm(
            f"{quoted(depth.header)} is not the deepest point, and understates each defect. Use it?"
        )
    if "%" in depth.header or depth.names.str.contains("%").any():
        return
    deepest = depth.numbers.max(initial=0)
    if unit := named_unit(depth, "depth_mm"):
        tally.units["depth_pct"] = unit
        return
    choices = ["fraction"] * bool(deepest <= 1)
    if wall and deepest <= wall.numbers.max(initial=0):
        choices.append(named_unit(wall, "wall_mm") or unit_by_size("wall_mm", wall.numbers) or "mm")
    if choices:
        text = f"{quoted(depth.header)} never passes {deepest:g}. Is it a share of the wall, or a length?"
        tally.ask(("units", "depth_pct"), Question(text, [*choices, "percent"], choices[0]))


def _draft_clock_unit(tally: SourceDraft) -> None:
    clock = tally.columns.get("clock")
    if clock and clock.is_numeric and (clock.says(r"\bdeg") or 24 < clock.numbers.max(initial=0) <= 360):
        tally.units["clock"] = "degrees"


def _kind_of(event: str) -> str | None:
    """Return an event's kind: as a run knows it, or else by its words in another language."""
    return feature_kind(event) or next(
        (k for k, said in _EVENTS.items() if vocabulary.mentions(event, said)), None
    )


def _known_events(profile: ColumnProfile) -> int:
    """Count the rows of a column that name a weld or metal loss."""
    counts = profile.names.value_counts().head(50)
    return sum(count for event, count in counts.items() if _kind_of(str(event)) in ("weld", "metal_loss"))


def _welds(tally: SourceDraft) -> np.ndarray:
    """Return the welds' distances, in the tally's own unit."""
    events = tally.columns["kind"].names
    welds = events.index[events.isin([e for e in events.unique() if _kind_of(e) == "weld"])]
    return np.sort(tally.columns["distance_m"].row_numbers[welds].dropna().to_numpy())


def _ask_of_sizes(tally: SourceDraft) -> None:
    """Ask for the units that the headers leave out. They decide each defect's burst pressure."""
    wall, joints = tally.columns.get("wall_mm"), np.diff(_welds(tally))
    in_inches = (
        wall is not None and (named_unit(wall, "wall_mm") or unit_by_size("wall_mm", wall.numbers)) == "in"
    )
    in_feet = np.median(joints) > _LONGEST_JOINT_M if len(joints) else in_inches
    for names, choices in (
        (["distance_m"], ["ft", "m"] if in_feet else ["m", "ft"]),
        (["length_mm", "width_mm"], ["in", "mm"] if in_inches else ["mm", "in"]),
    ):
        numeric = [name for name in names if name in tally.columns and tally.columns[name].is_numeric]
        bare = [name for name in numeric if not named_unit(tally.columns[name], name)]
        headers = " and ".join(quoted(tally.columns[name].header) for name in bare)
        question = Question(f"What is the unit of {headers}?", choices, choices[0])
        for name in bare:
            tally.ask(("units", name), question)


def _draft_day(tally: SourceDraft) -> None:
    sample = tally.guess.sample
    for profile in tally.unused():
        is_runs = profile.says(r"(insp|run|survey)\w* (date|on)|^date$") and profile.fill > 0.99
        if is_runs and profile.date_form == "day":
            tally.columns["inspected_on"] = profile
            return
    found = re.search(r"(?<!\d)((?:19|20)\d\d)(?:[-_.]?(0[1-9]|1[012])[-_.]?([0-3]\d))?(?!\d)", sample.name)
    if found and found[2]:
        try:
            tally.constants["inspected_on"] = date(*map(int, found.groups()))
        except ValueError:
            pass
        else:
            tally.doubts.append("The day of the inspection was taken from the file's name; see constants.")
            return
    example = date(int(found[1]) if found else date.today().year - 1, 1, 1)
    text = f"On which day was the inspection in {sample.rows.origin} run? Write it like {example}."
    tally.ask(("constants", "inspected_on"), Question(text, guess=example, parse=date.fromisoformat))


def _ask_of_events(tally: SourceDraft) -> None:
    """Ask about each unknown event that has depths: taken for "other", its defects would not be assessed."""
    events, depths = tally.columns["kind"].names, tally.columns["depth_pct"].row_numbers
    if codes := {e: kind for e in events.unique() if not feature_kind(e) and (kind := _kind_of(e))}:
        tally.codes["kind"] = codes
    for event, count in events[depths[events.index] > 0].value_counts().head(20).items():
        if _kind_of(str(event)) is None and not re.search("(?i)dent|oval|crack", str(event)):
            text = f"{count:,} rows of {quoted(event)} have a depth. Is it one of metal loss, to be assessed?"
            tally.ask(("codes", "kind", str(event)), Question(text, ["metal_loss", "other"], "metal_loss"))


def link_tallies(
    tallies: list[SourceDraft], drafts: dict[str, SourceDraft], notes: list[str]
) -> list[SourceDraft]:
    """Give each tally its line, and the register what the assessment needs of it. Return those to use."""
    if not tallies:
        return []
    if "assets" in drafts:
        for tally in tallies:
            _find_line(tally, drafts["assets"])
    else:
        first = tallies[0]
        for other in (tally for tally in tallies if not _is_same_line(first, tally)):
            notes.append(
                f"Not used: {other.guess.sample.rows.origin} is a tally, but differs in length or welds from "
                f"{first.guess.sample.rows.origin}. For several lines, add a register with a row for each."
            )
        tallies = [tally for tally in tallies if _is_same_line(first, tally)]
        line = {"asset_id": "line", "asset_class": "line"}
        guess = TableGuess("assets", first.guess.sample, first.guess.profiles)
        drafts["assets"] = SourceDraft(guess, {}, line, settings={"from_log": True}, is_recognised=True)
        drafts["assets"].doubts.append(
            "There is no register, so the line is one asset."
            + " The tallies agree in length and welds, and were taken for runs of it." * (len(tallies) > 1)
        )
        for tally in tallies:
            tally.constants["asset_id"] = "line"
    for name in _OF_THE_LINE:
        _draft_line_figure(name, drafts["assets"], tallies)
    return tallies


def _is_same_line(first: SourceDraft, second: SourceDraft) -> bool:
    def size(tally: SourceDraft) -> tuple[float, int]:
        unit = tally.source(guessing=True).get("units", {}).get("distance_m", "m")
        distances = tally.columns["distance_m"].numbers
        length = np.ptp(distances) * unit_conversion("distance_m", unit)[0] if len(distances) else 0
        return float(length), len(_welds(tally))

    return all(
        abs(a - b) <= _SAME_LINE * a for a, b in zip(size(first), size(second), strict=True) if a and b
    )


def _find_line(tally: SourceDraft, assets: SourceDraft) -> None:
    key = assets.columns.get("asset_id")
    found = [match for match in keys.matches(key, tally.guess) if match.is_sure] if key else []
    if found and found[0].reference.fill > 0.99:
        tally.columns["asset_id"] = found[0].reference
        return
    ids, name = list(key.names.unique()) if key else [], f" {vocabulary.words(tally.guess.sample.name)} "
    named = (
        ids
        if len(ids) == 1
        else [one for one in ids if f" {vocabulary.words(one)} " in name and not one.isdigit()]
    )
    if len(named) == 1:
        tally.constants["asset_id"] = named[0]
    else:
        text = f"Which asset of the register is the line in {tally.guess.sample.rows.origin}?"
        tally.ask(
            ("constants", "asset_id"), Question(text, ids if len(ids) <= 20 else [], next(iter(ids), None))
        )


def _draft_line_figure(name: str, assets: SourceDraft, tallies: Sequence[SourceDraft]) -> None:
    """Take one of the line's figures from the register, or else from a tally, or else ask for it."""
    pattern, meaning, stand_ins = _OF_THE_LINE[name]
    imperial, metric = stand_ins
    if name in assets.columns or (name == "smys_mpa" and all(name in tally.columns for tally in tallies)):
        return
    own = [] if assets.is_recognised else [p for p in assets.unused() if p.says(pattern) and p.is_numeric]
    # One tally's figure cannot stand for the other lines of a register.
    tallied = [
        (tally, p) for tally in tallies for p in tally.guess.profiles if p.says(pattern) and len(p.numbers)
    ]
    tallied = tallied if assets.is_recognised else []
    stated = own[0] if own else tallied[-1][1] if tallied else None
    usual = (
        imperial if tallies[-1].source(guessing=True).get("units", {}).get("length_mm") == "in" else metric
    )
    if stated is None:
        assets.units[name] = usual
        spelled = "inches" if usual == "in" else usual
        assets.ask(
            ("constants", name),
            Question(
                f"What is {meaning}? Answer with a number, in {spelled}.", guess=stand_ins[usual], parse=float
            ),
        )
        return
    if own:
        assets.columns[name] = stated
    else:
        assets.constants[name] = figure = float(stated.row_numbers.mode().iloc[0])
        origin = tallied[-1][0].guess.sample.rows.origin
        assets.doubts.append(f"{name} is {figure:g}, the commonest {quoted(stated.header)} in {origin}.")
    if unit := named_unit(stated, name) or unit_by_size(name, stated.numbers):
        assets.units[name] = unit
    else:
        choices = list(dict.fromkeys([usual, "psi", "bar", "MPa", "kPa"]))
        assets.ask(("units", name), Question(f"What is the unit of {quoted(stated.header)}?", choices, usual))
