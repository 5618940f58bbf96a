"""Hold one source's drafted settings, and write them as TOML."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from pipeplan.drafting import toml
from pipeplan.drafting.guesses import TableGuess
from pipeplan.drafting.profiles import ColumnProfile, profiles_of
from pipeplan.drafting.questions import Question, resolved
from pipeplan.drafting.samples import TableSample
from pipeplan.reading.spelling import quoted
from pipeplan.tables import INPUT_TABLES

_MOST_UNUSED_LISTED = 40


@dataclass(eq=False)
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
    finds_assets: bool = False  # by other means than a column of ids, such as by place
    frame: pd.DataFrame = field(default_factory=pd.DataFrame)  # the sample as these settings read it

    @classmethod
    def of_layout(cls, table: str, sample: TableSample, headers: Mapping[str, str]) -> SourceDraft:
        """Start the draft of a known layout, from our columns' headers in it."""
        profiles = {profile.header: profile for profile in profiles_of(sample)}
        columns = {name: profiles[header] for name, header in headers.items()}
        guess = TableGuess(table, sample, list(profiles.values()), dict(columns))
        return cls(guess, columns, is_recognised=True)

    @property
    def headers(self) -> dict[str, str]:
        ours = [column.name for column in INPUT_TABLES[self.guess.table]]
        return {name: self.columns[name].header for name in (*ours, *self.columns) if name in self.columns}

    def assign(self, name: str, profile: ColumnProfile) -> None:
        """Map one of our columns, and take the sample's column from any other that had it."""
        self.columns = {other: p for other, p in self.columns.items() if p is not profile} | {name: profile}

    def confirm(self, text: str) -> None:
        """Ask whether this source is to be used at all, by leaving its file or table open."""
        key = "file" if "file" in self.guess.sample.place else "table"
        place = self.guess.sample.place[key]
        removal = f"the sections [sources.{self.guess.table}...] if not"
        self.ask((key,), Question(text, [place], place, optional=True, removal=removal))

    @property
    def is_declined(self) -> bool:
        """Whether the answer to `confirm` was no."""
        return not {"file", "table"} & self.source().keys()

    def ask(self, path: Sequence[str], question: Question) -> None:
        """Leave the setting at `path`, such as ("units", "length_m"), open until the question is answered."""
        table = self.settings
        for name in path[:-1]:
            table = table.setdefault(name, {})
        table[path[-1]] = question

    def source(self, guessing: bool = False) -> dict[str, Any]:
        """Return the keys of the source. If `guessing`, an open question gives way to its guess."""
        drafted = {"constants": self.constants, "units": self.units, "keep": self.keep, "drop": self.drop}
        drafted |= {
            "columns": {name: self.columns[name].setting for name in self.headers},
            "codes": self.codes,
        }
        return resolved(_merged({**self.guess.sample.place, **drafted}, self.settings), guessing)

    def cells(self, profile: ColumnProfile) -> pd.Series:
        """Return a column's filled cells in the rows that `keep` and `drop` surely leave."""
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

    def lines(self, guessing: bool = False) -> list[str]:
        section, source = f"sources.{self.guess.table}", self.source(guessing)
        heading = f"[[{section}]]" if self.guess.table == "features" else f"[{section}]"
        columns, codes = source.pop("columns", {}), source.pop("codes", {})
        lines = [heading, *toml.assignments(source)]
        lines += [line for doubt in self.doubts for line in toml.comment(f"CONFIRM: {doubt}")]
        lines += ["", f"[{section}.columns]  # ours = yours"] if columns else []
        for name, header in columns.items():
            lines += toml.assignments({name: header})
            if name in self.columns and header == self.columns[name].setting:
                examples = ", ".join(map(quoted, self.cells(self.columns[name]).drop_duplicates().head(2)))
                lines[-1] += f"  # {examples}" if examples else ""
        is_borrowed = {"from_log", "report_year"} & source.keys()  # the log lists its own
        if not is_borrowed and (unused := [profile.header for profile in self.unused()]):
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
