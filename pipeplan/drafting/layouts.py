"""List the steps that know one layout of file or one kind of source, beside the guesses that suit any."""

from collections.abc import Callable

from pipeplan.drafting.historian_exports import draft_historian_export, match_tags_with_register
from pipeplan.drafting.places import draft_places
from pipeplan.drafting.samples import TableSample
from pipeplan.drafting.source_draft import SourceDraft
from pipeplan.drafting.weather_tables import draft_download, draft_weather_codes, draft_weather_table

# Each sees every sample before any guess is made. The first to return a draft settles that sample's table,
# columns, units and codes.
RECOGNISERS: tuple[Callable[[TableSample], SourceDraft | None], ...] = (
    draft_download,
    draft_historian_export,
    draft_weather_table,
)

# Each may change the drafts, by table, once the logs have been matched with the register and before units,
# zones and codes are guessed. A log that names no asset has no asset_id by then.
REFINERS: tuple[Callable[[dict[str, SourceDraft]], None], ...] = (
    match_tags_with_register,
    draft_weather_codes,
    draft_places,
)
