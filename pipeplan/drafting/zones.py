"""Draft the zones so that each asset finds its weather, which is all that a zone is for."""

from pipeplan.drafting.column_scores import is_named
from pipeplan.drafting.profiles import MOST_CODES, ColumnProfile
from pipeplan.drafting.questions import Question
from pipeplan.drafting.source_draft import SourceDraft
from pipeplan.reading.spelling import fold, header_key, quoted

_ONE_ZONE = "network"


def draft_zones(assets: SourceDraft | None, weather: SourceDraft | None) -> None:
    given = assets.columns.pop("zone", None) if assets else None
    if weather is None:
        if assets and given and header_key(given.header) == "zone":
            assets.columns["zone"] = given
        return
    if "place" in weather.settings or (assets and "zone" in assets.source().get("constants", ())):
        return
    named = weather.columns.pop("zone", None)
    candidates = list(dict.fromkeys(filter(None, (named, *filter(_may_name_zones, weather.unused())))))
    pairs = [
        (_share_with_weather(ours, theirs) + 0.01 * (ours is given), ours, theirs)
        for theirs in candidates
        for ours in (assets.guess.profiles if assets else ())
        if not (theirs.is_numeric and not (is_named(ours, "zone") or ours.says("station")))
    ]
    share, ours, theirs = max(pairs, key=lambda pair: pair[0], default=(0, None, None))
    if assets and ours and theirs and share > 0.1:
        assets.columns["zone"], weather.columns["zone"] = ours, theirs
        if ours is not given:
            assets.doubts.append(
                f"{quoted(ours.header)} was taken for the zone, as the weather's "
                f"{quoted(theirs.header)} has its values."
            )
        return
    places = next((p for p in candidates if _tells_places_apart(p, weather)), None)
    if places is None:
        for draft in filter(None, (assets, weather)):
            draft.constants["zone"] = _ONE_ZONE
        return
    weather.columns["zone"] = places
    zones = list(places.names.value_counts().index[:MOST_CODES])
    text = (
        f"The weather is for {len(places.distinct_names):,} places, and no column of the register names "
        "them. Whose weather do the assets have?"
    )
    if assets:
        assets.ask(("constants", "zone"), Question(text, zones, zones[0]))


def _may_name_zones(profile: ColumnProfile) -> bool:
    if profile.fill < 0.9 or profile.is_fractional or profile.says("flag|attrib|qual|press|elev"):
        return False
    return (
        is_named(profile, "zone") or profile.says("station") or not (profile.is_numeric or profile.date_form)
    )


def _share_with_weather(ours: ColumnProfile, theirs: ColumnProfile) -> float:
    """Return the share of the assets whose value in one column is a zone in the other."""
    zones = {fold(zone) for zone in theirs.distinct_names} - {"y", "n", "yes", "no"}
    counts = ours.names.value_counts().head(1_000)
    return float(counts[[fold(name) in zones for name in counts.index]].sum() / max(len(ours.cells), 1))


def _tells_places_apart(profile: ColumnProfile, weather: SourceDraft) -> bool:
    """Return whether a column names several places: by its header, or as each day has a row for each."""
    if len(profile.distinct_names) < 2:
        return False
    day = weather.columns.get("date")
    if is_named(profile, "zone") or profile.says("station") or day is None:
        return True
    return (
        day.uniqueness < 0.7
        and ColumnProfile.joined([day, profile]).uniqueness > 0.95
        and not profile.says("time|hour")
    )
