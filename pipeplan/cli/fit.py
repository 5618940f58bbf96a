"""The `pipeplan fit` command: fit a Weibull life to a life table."""

import json
import re
import sys
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from pipeplan.cli.options import Json
from pipeplan.errors import DataError

if TYPE_CHECKING:
    from pipeplan.config.reading import ReadOptions
    from pipeplan.fitting.life_table.regression import LifeTableFit

_MAY_COUNT = r"(?i)(case )?weights?$|(number|no\.?|#) of "
_READING = "Reading the file, where it cannot be told from the file itself"


def _setting(help: str, metavar: str | None = None) -> Any:
    return typer.Option(help=help, metavar=metavar, rich_help_panel=_READING)


def fit(
    file: Annotated[
        Path, typer.Argument(help="A table with a row for each life, or for each set of like lives.")
    ],
    covariates: Annotated[
        str, typer.Option(metavar="A,B", help="Columns that stretch or shorten life.")
    ] = "",
    engine: Annotated[
        str, typer.Option(metavar="auto|lifelines|newton", help="What finds the optimum.")
    ] = "auto",
    as_json: Json = False,
    column: Annotated[
        list[str] | None, _setting("Your header for a column; may be repeated.", "time=HEADER")
    ] = None,
    failed: Annotated[
        list[str] | None, _setting("A cell of the event that means a failure; may be repeated.")
    ] = None,
    all_failed: Annotated[
        bool, typer.Option("--all-failed", help="Every life ended in a failure.", rich_help_panel=_READING)
    ] = False,
    categories: Annotated[str, _setting("Covariates whose numbers are only labels.", "A,B")] = "",
    missing: Annotated[list[str] | None, _setting("A cell that means no value; may be repeated.")] = None,
    decimal: Annotated[str | None, _setting("The decimal mark: . or ,")] = None,
    delimiter: Annotated[str | None, _setting("One character, or tab.")] = None,
    encoding: Annotated[str | None, _setting("Such as windows-1251.")] = None,
    sheet: Annotated[str | None, _setting("The sheet of a workbook.")] = None,
    header_row: Annotated[int | None, _setting("The row with the headers, from 1.")] = None,
) -> None:
    """Fit a Weibull life to a table of lives, some of which may not have ended."""
    from pipeplan.fitting.life_table.regression import fit_life_table
    from pipeplan.reading.life_table.columns import ROLES
    from pipeplan.reading.life_table.lives import read_life_table
    from pipeplan.reading.spelling import quoted

    names = _names(covariates)
    options = _read_options(
        columns=_headers(column or [], [*ROLES, *names]),
        types={name: "category" for name in _names(categories) if name in names},
        missing=missing or [],
        decimal=decimal,
        delimiter=delimiter,
        encoding=encoding,
        sheet=sheet,
        header_row=header_row,
    )
    if all_failed and (failed or "event" in options.columns):
        raise typer.BadParameter("it leaves no use for an event", param_hint="--all-failed")
    try:
        table = read_life_table(file, options, names, failed or (), all_failed)
    except DataError as error:
        raise DataError(_in_option_terms(str(error))) from None
    for warning in table.warnings:
        print(f"Warning: {_in_option_terms(warning)}", file=sys.stderr)
    try:
        result = fit_life_table(table.lives, names, engine, "cause" if "cause" in table.headers else None)
    except DataError as error:
        raise DataError(f"{file.name}: {error}") from None
    unused = [f"Columns not used: {', '.join(table.unused)}."] if table.unused else []
    if "count" not in table.headers and (counts := [h for h in table.unused if re.match(_MAY_COUNT, h)]):
        unused.append(f"If {counts[0]} counts like lives, add --column count={quoted(counts[0])}.")
    result = replace(result, notes=(*unused, *table.notes, *result.notes))
    if as_json:
        read = {"columns": table.headers, "unused_columns": table.unused}
        print(json.dumps(result.to_dict() | read, allow_nan=False))
    else:
        print(_report(result, table.headers))


def _names(listed: str) -> list[str]:
    return list(dict.fromkeys(filter(None, map(str.strip, listed.split(",")))))


def _headers(pairs: list[str], ours: list[str]) -> dict[str, str]:
    headers = {name: header for name, _, header in (pair.partition("=") for pair in pairs)}
    if not all(name in ours and header for name, header in headers.items()):
        raise typer.BadParameter(
            f"write NAME=HEADER, where NAME is one of {', '.join(ours)}", param_hint="--column"
        )
    return headers


def _read_options(**settings: Any) -> ReadOptions:
    from pydantic import ValidationError

    from pipeplan.config.reading import ReadOptions

    try:
        return ReadOptions(**settings)
    except ValidationError as error:
        first = error.errors()[0]
        option = "--" + str(first["loc"][0]).replace("_", "-")
        raise typer.BadParameter(first["msg"].removeprefix("Value error, "), param_hint=option) from None


def _in_option_terms(message: str) -> str:
    """Reword the file reader's advice, which names config keys, to name this command's options."""
    for pattern, option in (
        (
            r'types = \{ (.+?) = "number" \} or "category"',
            r"--missing for the other cells, or --categories \1,",
        ),
        (r"header_row, delimiter, encoding or sheet", "--header-row, --delimiter, --encoding or --sheet"),
        (r"\b(decimal|encoding) = ", r"--\1 "),
        (r"\bSet (encoding|sheet|delimiter)\b", r"Set --\1"),
        (r",? in its source", ""),
    ):
        message = re.sub(pattern, option, message)
    return message


def _report(result: LifeTableFit, headers: dict[str, str]) -> str:
    from pipeplan.redaction import printable

    lines = _table(result, "Weibull life")
    if any(role != header for role, header in headers.items()):
        lines.append(f"Columns: {', '.join(f'{role} = {header}' for role, header in headers.items())}.")
    if result.coefficients:
        lines.append("One unit of a covariate multiplies life by exp(its coefficient).")
    lines += result.notes
    if result.causes:
        lines.append(
            "That mixes the causes. Each is fitted below, with the others' failures as lives that go on."
        )
    else:
        lines.append(_verdict(result, "The failure rate falls with age, so planned renewal cannot pay."))
    for name, own in result.causes.items():
        lines += ["", *_table(own, f"Cause {name}: Weibull life"), *own.notes]
        lines.append(_verdict(own, "The failure rate falls with age."))
    return "\n".join(map(printable, lines))


def _table(result: LifeTableFit, title: str) -> list[str]:
    rows = [
        result.shape,
        result.scale,
        *([result.scale_at_means] if result.coefficients else []),
        *result.coefficients,
    ]
    width = max(len(row.name) for row in rows)
    lines = [
        f"{title} from {result.failures:,.0f} failures in {result.lives:,.0f} lives, "
        f"by {result.engine}. Log-likelihood {result.log_likelihood:,.3f}.",
        "",
        f"{'':{width}} {'estimate':>13} {'lower 95%':>13} {'upper 95%':>13}",
    ]
    for row in rows:
        figures = (
            f"{'none' if value is None else format(value, ',.6g'):>13}"
            for value in (row.estimate, row.lower, row.upper)
        )
        lines.append(" ".join([f"{row.name:{width}}", *figures]))
    return [*lines, ""]


def _verdict(result: LifeTableFit, if_falling: str) -> str:
    if (result.shape.lower or 0) > 1:
        return "The failure rate rises with age."
    if (result.shape.upper or 1) < 1:
        return if_falling
    return "The shape's limits include 1: these lives do not show that the failure rate changes with age."
