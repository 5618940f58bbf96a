"""Draft each source's `place`: lengths from shapes, failures attached by place, and nearest stations."""

from typing import Any

import pandas as pd

from pipeplan.config.place import ATTACH_WITHIN_M, PLACED_TABLES
from pipeplan.drafting.column_scores import is_named
from pipeplan.drafting.place_columns import FoundPlace, find_place
from pipeplan.drafting.questions import Question
from pipeplan.drafting.source_draft import SourceDraft
from pipeplan.errors import DataError
from pipeplan.reading.extras import INSTALL_GIS, has_gis
from pipeplan.reading.parsing.places import PLACE_COLUMNS, PLACE_SHAPE, WGS84
from pipeplan.reading.spelling import quoted

_WEB_MERCATOR = "EPSG:3857"
_NEARLY_ALL = 0.95
_SYSTEMS_NAMED = 3
_STATION = r"station|\bname\b|\bsite\b|location|станц"


def draft_places(drafts: dict[str, SourceDraft]) -> None:
    found = {table: find_place(drafts[table].guess.sample) for table in PLACED_TABLES if table in drafts}
    places = {table: place for table, place in found.items() if place}
    for table, place in places.items():
        draft = drafts[table]
        draft.columns = {name: p for name, p in draft.columns.items() if p.header not in place.keys.values()}
    if "assets" in places and "from_log" not in drafts["assets"].settings:
        if has_gis():
            _draft_with_shapes(drafts, places)
        else:
            drafts["assets"].doubts.append(
                f"The places in {_columns(places['assets'])} were not used. They can give lengths, attach "
                f"failures and choose weather stations. {INSTALL_GIS} Then draft again."
            )
    for table, place in places.items():
        if not place.keys and place.crs is None:
            drafts[table].settings.setdefault("place", {"use": False})


def with_lengths(assets: pd.DataFrame) -> pd.DataFrame:
    """Fill a sample's empty lengths from its shapes, as a run would."""
    if PLACE_SHAPE not in assets or "length_m" not in assets or not has_gis():
        return assets
    from pipeplan.ingest.places.geometry import lengths_m, on_wgs84

    try:
        shapes, _ = on_wgs84(assets.filter(PLACE_COLUMNS), "assets")
    except DataError:  # the trial of the whole draft reports it
        return assets
    return assets.assign(length_m=assets["length_m"].fillna(pd.Series(lengths_m(shapes), assets.index)))


def _draft_with_shapes(drafts: dict[str, SourceDraft], places: dict[str, FoundPlace]) -> None:
    assets, ours = drafts["assets"], places["assets"]
    log = drafts["failures"] if "failures" in places else None
    if log and ours.line_share == 0 and "length_m" in assets.columns:
        if _lacks_ids(log):
            log.doubts.append(
                "The register has only a point for each pipe, which cannot tell whose a failure is."
            )
        log.settings |= {} if places["failures"].keys else {"place": {"use": False}}
        log = None
    has_stations = "weather" in places and _draft_station_names(drafts["weather"], assets)
    gives_lengths = ours.line_share > 0.5 and "length_m" not in assets.columns
    crs: str | Question | None = ours.crs
    if crs is None and not (has_stations or gives_lengths or (log and _lacks_ids(log))):
        assets.doubts.append(
            f"The places in {_columns(ours)} were not used, as their coordinate system is not given. The "
            "plan does not need them; to store them for a map, set place with a crs."
        )
        return
    crs = crs or _ask_for_crs(assets, ours, places.get("failures"))
    _set_place(assets, ours, crs)
    if ours.line_share > 0.5:
        _draft_lengths(assets, ours)
    if log:
        _draft_attachment(log, places["failures"], ours, crs)
    if has_stations:
        weather, theirs = drafts["weather"], places["weather"]
        _set_place(weather, theirs, theirs.crs or _ask_for_crs(weather, theirs))
        weather.settings.setdefault("place", {})
        weather.doubts.append("Each asset gets the weather of its nearest station.")


def _set_place(draft: SourceDraft, place: FoundPlace, crs: str | Question, **more: Any) -> None:
    if keys := place.keys | ({} if place.crs else {"crs": crs}) | more:
        draft.settings["place"] = keys


def _ask_for_crs(draft: SourceDraft, place: FoundPlace, failures: FoundPlace | None = None) -> Question:
    """Ask for a coordinate system, and suggest those that agree with the failures' degrees."""
    from pipeplan.drafting.coordinate_systems import fitting_systems

    example = ", such as {:.10g}, {:.10g}".format(*place.points[0]) if len(place.points) else ""
    text = f"In what coordinate system are the places in {draft.guess.sample.rows.origin}{example}?"
    if place.may_be_degrees:
        return Question(f'{text} They look like degrees; those of GPS are "{WGS84}".', guess=WGS84)
    text += ' Your GIS shows its EPSG code; answer as in "EPSG:26917".'
    fitting = (
        fitting_systems(failures.points, place.geometries) if failures and failures.may_be_degrees else {}
    )
    if listed := [f'"{code}" ({name})' for code, name in fitting.items()][:_SYSTEMS_NAMED]:
        text += f" The failures lie among them in {', '.join(listed)}."
    # Any system in metres gives lengths that will do for a trial.
    return Question(text, guess=next(iter(fitting), _WEB_MERCATOR))


def _draft_lengths(assets: SourceDraft, place: FoundPlace) -> None:
    """Prefer the shapes to a column of lengths, which may be in feet or stretched by a projection."""
    if "asset_class" not in assets.columns:
        assets.constants.setdefault("asset_class", "pipe")
    if place.line_share < _NEARLY_ALL and "length_m" in assets.columns:
        return
    assets.columns.pop("length_m", None)
    if lengths := [profile for profile in assets.unused() if is_named(profile, "length_m")]:
        assets.guess.profiles = [profile for profile in assets.guess.profiles if profile not in lengths]
        names = " or ".join(quoted(profile.header) for profile in lengths)
        assets.doubts.append(f"Lengths are measured on the shapes, in metres, and not taken from {names}.")


def _lacks_ids(log: SourceDraft) -> bool:
    named = log.columns.get("asset_id")
    return named is None or named.fill < _NEARLY_ALL or "asset_id" in log.settings.get("columns", ())


def _draft_attachment(
    log: SourceDraft, theirs: FoundPlace, ours: FoundPlace, our_crs: str | Question
) -> None:
    crs: str | Question | None = theirs.crs
    if crs is None:
        crs, theirs = _crs_that_fits(log, theirs, ours, our_crs)
    if not _lacks_ids(log):
        if crs:
            _set_place(log, theirs, crs)
        return
    if "asset_id" in log.settings.get("columns", ()):
        del log.settings["columns"]["asset_id"]
        if doubted := log.columns.pop("asset_id", None):
            log.doubts.append(
                f"{quoted(doubted.header)} does not plainly hold the register's ids, and was not used."
            )
    _set_place(log, theirs, crs or _ask_for_crs(log, theirs), within_m=int(ATTACH_WITHIN_M))
    log.finds_assets = True
    log.doubts.append(
        "A failure that names no asset is attached to the nearest in service on its day, within within_m "
        "metres. Raise that if the places are street addresses."
    )


def _crs_that_fits(
    log: SourceDraft, theirs: FoundPlace, ours: FoundPlace, our_crs: str | Question
) -> tuple[str | Question | None, FoundPlace]:
    """Find the system, and the order of the axes, in which the failures lie among the assets."""
    from pipeplan.drafting.coordinate_systems import lie_among, moved

    orders = [theirs]
    if theirs.axes:
        swapped = {"x": theirs.keys["y"], "y": theirs.keys["x"]}
        orders.append(FoundPlace(swapped, None, axes=(theirs.axes[1], theirs.axes[0])))
    known = our_crs.guess if isinstance(our_crs, Question) else our_crs
    for place in orders:
        for crs in (our_crs, WGS84, _WEB_MERCATOR):
            points = place.points if crs is our_crs else moved(place.points, str(crs), known)
            if lie_among(points, ours.points):
                name = "the register's coordinate system" if crs is our_crs else crs
                log.doubts.append(
                    f"The places in {_columns(place)} lie among the assets in {name}, so that was taken."
                )
                return crs, place
    return None, theirs


def _draft_station_names(weather: SourceDraft, assets: SourceDraft) -> bool:
    """Map the weather's zone and return True, if it has several stations and the register names none."""
    named = [profile for profile in weather.guess.profiles if profile.says(_STATION)]
    zone = next(filter(None, (weather.columns.get("zone"), *named)), None)
    if zone is None or len(zone.distinct_names) < 2:
        return False
    if any(one.names.isin(zone.distinct_names).sum() > len(one.cells) / 2 for one in assets.guess.profiles):
        return False
    weather.columns["zone"] = zone
    return True


def _columns(place: FoundPlace) -> str:
    return " and ".join(map(quoted, place.keys.values())) or "its shapes"
