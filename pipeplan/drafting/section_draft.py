"""Hold a drafted section of the config other than a source, and write it as TOML."""

from dataclasses import dataclass, field
from typing import Any

from pipeplan.drafting import toml
from pipeplan.drafting.questions import resolved


@dataclass
class SectionDraft:
    """One section, such as a class with its policies."""

    heading: str
    options: list[str] = field(default_factory=list)  # its lines; those that do not apply are comments
    settings: dict[str, Any] = field(default_factory=dict)  # further keys, which may be open questions
    subsections: list[str] = field(default_factory=list)  # their lines
    doubts: list[str] = field(default_factory=list)

    def lines(self, guessing: bool = False) -> list[str]:
        settings = toml.assignments(resolved(self.settings, guessing))
        doubts = [line for doubt in self.doubts for line in toml.comment(f"CONFIRM: {doubt}")]
        return [f"[{self.heading}]", *self.options, *settings, *doubts, *self.subsections]
