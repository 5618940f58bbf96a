"""Draft a config from files as an operator would, answering its questions."""

import pandas as pd

from pipeplan.config import load_config
from pipeplan.drafting.draft import write_config


def table(columns):
    """Write columns as CSV. A single value fills its column."""
    return pd.DataFrame(columns).to_csv(index=False)


def draft(folder, *places, answers=None):
    """Return the drafted config, what `init` reports, and the questions that it asked.

    `answers` are by words of their questions. Any other question stays open, and the config does not load.
    """
    asked = []

    def ask(question):
        asked.append(question)
        for words, answer in (answers or {}).items():
            if words in question.text:
                question.answer(answer)

    report = write_config(folder / "pipeplan.toml", [str(place) for place in places], ask)
    return load_config(folder / "pipeplan.toml"), "\n".join(report.findings), asked


def draft_tables(folder, answers=None, **tables):
    """Write each text as a CSV file, and draft from the folder."""
    for name, text in tables.items():
        (folder / f"{name}.csv").write_text(text, encoding="utf-8")
    return draft(folder, folder, answers=answers)
