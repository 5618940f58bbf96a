"""Word the defects that must head a run's summary and its report."""

from sqlalchemy import Connection

from pipeplan.db import defects as stored
from pipeplan.planning.corrosion.wording import place_and_depth

_DEFECTS_NAMED = 3


def past_limit_words(connection: Connection) -> str:
    """Name the defects that are past a limit as read, in a sentence; or nothing if there is none."""
    count, worst = stored.past_limit(connection, _DEFECTS_NAMED)
    if not count:
        return ""
    named = [f"{defect['asset_id']} {place_and_depth(defect)}" for defect in worst.to_dict("records")]
    more = f"; current_defects has the other {count - len(named):,}" * (count > len(named))
    subject = "1 defect is" if count == 1 else f"{count:,} defects are"
    return f"{subject} past a limit as read, and due at once: {'; '.join(named)}{more}."
