"""List the steps that know one layout of file or one kind of source, beside the guesses that suit any."""

from collections.abc import Callable

from pipeplan.drafting.samples import TableSample
from pipeplan.drafting.source_draft import SourceDraft

# Each sees every sample before any guess is made. The first to return a draft settles that sample's table,
# columns, units and codes.
RECOGNISERS: tuple[Callable[[TableSample], SourceDraft | None], ...] = ()

# Each may change the drafts, by table, once the logs have been matched with the register and before units,
# zones and codes are guessed. A log that names no asset has no asset_id by then.
REFINERS: tuple[Callable[[dict[str, SourceDraft]], None], ...] = ()
