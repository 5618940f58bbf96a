"""Write docs/reference.md, the index of config keys and columns, from their declarations.

`python -m tests.support.reference` rewrites the page.
"""

import textwrap

from pipeplan.db import result_tables as tables
from pipeplan.db.views import views
from pipeplan.tables import INPUT_TABLES
from tests.support.config_reference import config_reference
from tests.support.manual import DOCS

PAGE = DOCS / "reference.md"
DOCUMENTED_TABLES = (
    tables.runs,
    tables.run_sources,
    tables.rejected_rows,
    tables.fits,
    tables.fit_parameters,
    tables.run_fits,
    tables.run_groups,
)
_HEAD = """# Index of keys and columns

<!-- Written by `python -m tests.support.reference`. Change the declarations, not this page. -->

Search this page for any [config key](#config-keys), [input column](#input-columns) or
[result column](#result-columns). Money is in the operator's own currency.

## Config keys

[The config file](configuration.md) says how one is laid out. `NAME` is a name of your own, `TABLE` an input
table, and `POLICY` any policy. A key with no default may be left out, unless its page says otherwise."""
_INPUTS = """
## Input columns

A source must have the required columns, and may leave out the others. Where the unit is "any", keep to one.
[Sources](sources.md) says how each table is checked, and [Files](files.md) how each type is read."""
_RESULTS = """
## Result columns

[The database](database.md#views) says what a row of each view stands for. A column is described under the
first view or table that has it."""


def reference():
    lines = [_HEAD, *config_reference(), _INPUTS, *_input_columns(), _RESULTS, *_result_columns()]
    return "\n".join(lines) + "\n"


def _input_columns():
    lines = []
    for name, columns in INPUT_TABLES.items():
        lines += [
            "",
            f"### `{name}`",
            "",
            "| Column | Type | Unit | Values | Meaning |",
            "|---|---|---|---|---|",
        ]
        lines += map(_input_row, columns)
    return lines


def _input_row(column):
    rules = [
        "required" if column.required else "",
        "a cell may be empty" if column.may_be_empty else "",
        ", ".join(f"`{choice}`" for choice in column.choices),
        "0 or more" if column.non_negative else "",
        "whole" if column.whole else "",
        "{:,} to {:,}".format(*column.limits) if column.limits else "",
    ]
    cells = [f"`{column.name}`", column.type, column.unit, "; ".join(filter(None, rules)), column.description]
    return "|" + "".join(f" {cell} |" if cell else " |" for cell in cells)


def _result_columns():
    """Describe each declaration under the first view or table that has it, and only name it after that."""
    lines, described_in = [], {}
    for table in (*views.tables.values(), *DOCUMENTED_TABLES):
        rows, repeated = [], {}
        for column in map(tables.declaration_of, table.c):
            if described_in.setdefault(column, table.name) == table.name:
                kind = column.type.removeprefix("small_")
                rows.append(f"| `{column.name}` | {kind} | {column.unit} | {column.description} |")
            else:
                repeated.setdefault(described_in[column], []).append(f"`{column.name}`")
        lines += ["", f"### `{table.name}`"]
        if rows:
            lines += ["", "| Column | Type | Unit | Meaning |", "|---|---|---|---|", *rows]
        if repeated:
            sentences = [
                f"All the columns of `{other}`."
                if other in views.tables and len(names) == len(views.tables[other].c)
                else f"As in `{other}`: {', '.join(names)}."
                for other, names in repeated.items()
            ]
            lines += ["", textwrap.fill(" ".join(sentences), 120)]
    return lines


if __name__ == "__main__":
    PAGE.write_text(reference(), encoding="utf-8")
