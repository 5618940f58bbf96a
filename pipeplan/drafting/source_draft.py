"""Hold one source's drafted settings, and write them as TOML."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from pipeplan.drafting import toml
from pipeplan.drafting.guesses import ColumnProfile, TableGuess, profiles_of
from pipeplan.drafting.questions import Question, resolved
from pipeplan.drafting.samples import TableSample
from pipeplan.reading.spelling import quoted
from pipeplan.tables import INPUT_TABLES

MOST_CODES = 40
_MOST_UNUSED_LISTED = 40


@dataclass
class SourceDraft:
    """The settings drafted for one source, with the doubts to confirm and the questions to answer."""

    guess: TableGuess
    columns: dict[str, ColumnProfile]
    constants: dict[str, Any] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)
    keep: dict[str, list[str]] = field(default_factory=dict)
    drop: dict[str, list[str]] = field(default_factory=dict)
    codes: dict[str, dict[str, str]] = field(default_factory=dict)
    settings: dict[str, Any] = field(default_factory=dict)  # any other keys; they outrank those above
    doubts: list[str] = field(default_factory=list)
    is_recognised: bool = False  # as a known layout, whose columns, units and codes need no guess
    frame: pd.DataFrame = field(default_factory=pd.DataFrame)  # the sample as these settings read it

    @classmethod
    def of_layout(cls, table: str, sample: TableSample, headers: Mapping[str, str]) -> "SourceDraft":
        """Start the draft of a known layout, from our columns' headers in it."""
        profiles = {profile.header: profile for profile in profiles_of(sample)}
        columns = {name: profiles[header] for name, header in headers.items()}
        guess = TableGuess(table, sample, list(profiles.values()), dict(columns))
        return cls(guess, columns, is_recognised=True)

    @property
    def headers(self) -> dict[str, str]:
        ours = [column.name for column in INPUT_TABLES[self.guess.table]]
        return {name: self.columns[name].header for name in (*ours, *self.columns) if name in self.columns}

    def ask(self, path: Sequence[str], question: Question) -> None:
        """Leave the setting at `path`, such as ("units", "length_m"), open until the question is answered."""
        table = self.settings
        for name in path[:-1]:
            table = table.setdefault(name, {})
        table[path[-1]] = question

    def source(self, guessing: bool = False) -> dict[str, Any]:
        """Return the keys of the source. If `guessing`, an open question gives way to its guess."""
        drafted = {"constants": self.constants, "units": self.units, "keep": self.keep, "drop": self.drop}
        drafted |= {"columns": self.headers, "codes": self.codes}
        return resolved(_merged({**self.guess.sample.place, **drafted}, self.settings), guessing)

    def cells(self, profile: ColumnProfile) -> pd.Series:
        """Return a column's filled cells in the rows that `keep` and `drop` leave."""
        names = profile.names
        for other in self.guess.profiles:
            for filters, wanted in ((self.keep, True), (self.drop, False)):
                if other.header in filters:
                    matching = other.names.index[other.names.isin(filters[other.header])]
                    names = names[names.index.isin(matching) == wanted]
        return names

    def unused(self) -> list[ColumnProfile]:
        """List the sample's columns that no setting names."""
        source = self.source(guessing=True)
        named = {*source.pop("keep", ()), *source.pop("drop", ())}
        for key in ("constants", "units", "codes", *self.guess.sample.place):
            source.pop(key, None)
        named |= _texts(source)
        return [profile for profile in self.guess.profiles if profile.header not in named]

    def lines(self) -> list[str]:
        section, source = f"sources.{self.guess.table}", self.source()
        columns, codes = source.pop("columns", {}), source.pop("codes", {})
        lines = [f"[{section}]", *toml.assignments(source)]
        lines += [line for doubt in self.doubts for line in toml.comment(f"CONFIRM: {doubt}")]
        lines += ["", f"[{section}.columns]  # ours = yours"] if columns else []
        for name, header in columns.items():
            lines += toml.assignments({name: header})
            if name in self.columns and header == self.columns[name].header:
                examples = ", ".join(map(quoted, self.cells(self.columns[name]).drop_duplicates().head(2)))
                lines[-1] += f"  # {examples}" if examples else ""
        if unused := [profile.header for profile in self.unused()]:
            lines += toml.comment(f"Not used: {', '.join(map(quoted, unused[:_MOST_UNUSED_LISTED]))}")
        for name, its_codes in codes.items():
            lines += ["", f"[{section}.codes.{name}]  # yours = ours", *toml.assignments(its_codes)]
        return lines


def _merged(base: Mapping[str, Any], over: Mapping[str, Any]) -> dict[str, Any]:
    both = {
        name: _merged(base[name], part)
        for name, part in over.items()
        if isinstance(part, Mapping) and isinstance(base.get(name), Mapping)
    }
    return {**base, **over, **both}


def _texts(setting: Any) -> set[str]:
    if isinstance(setting, Mapping):
        return _texts(list(setting.values()))
    return (
        {text for part in setting for text in _texts(part)} if isinstance(setting, list) else {str(setting)}
    )
