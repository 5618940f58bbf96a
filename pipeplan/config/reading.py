"""The keys of a source that say how its cells are to be understood."""

from datetime import date

from pipeplan.config.section import Section

Value = str | int | float | bool | date


class ReadOptions(Section):
    columns: dict[str, str] = {}  # ours = theirs
    constants: dict[str, Value] = {}
    keep: dict[str, list[Value]] = {}
    drop: dict[str, list[Value]] = {}
