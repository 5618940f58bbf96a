"""The `pipeplan init` command: write or draft a config."""

import sys
from typing import TYPE_CHECKING, Annotated

import typer

from pipeplan.cli.options import DEFAULT_CONFIG, ConfigFile, shell_word
from pipeplan.redaction import printable

if TYPE_CHECKING:
    from pipeplan.drafting.questions import Question


def init(
    config: ConfigFile = DEFAULT_CONFIG,
    places: Annotated[
        list[str] | None,
        typer.Option(
            "--from",
            metavar="FILE_OR_URL...",
            help="Draft the sources from these files, folders or databases.",
        ),
    ] = None,
    ask: Annotated[
        bool | None,
        typer.Option("--ask/--no-ask", help="Ask the open questions now. Default: in a terminal."),
    ] = None,
    # An option takes one value; those after it arrive here.
    more_places: Annotated[list[str] | None, typer.Argument(hidden=True, metavar="")] = None,
) -> None:
    """Write a commented config, or draft one from your own tables. Never overwrites a config."""
    from pipeplan.config.loader import UNANSWERED
    from pipeplan.drafting import toml
    from pipeplan.drafting.draft import write_config

    if more_places and not places:
        raise typer.BadParameter("put --from before the files to look at")
    asking = sys.stdin.isatty() and sys.stdout.isatty() if ask is None else ask
    report = write_config(config, [*(places or ()), *(more_places or ())], _ask if asking else None)
    print(f"Wrote {config}.")
    for line in report.findings:
        print(f"  {printable(line)}", flush=True)
    for line in report.trial() if places else ():
        print(printable(line))
    steps = [
        "Confirm the draft: its lines marked CONFIRM are guesses."
        if places
        else "Name your records in [sources]."
    ]
    if report.questions:
        print("Open questions; nothing runs until they are answered:")
        for question in report.questions:
            print(f"  - {printable(toml.prompt(question))}")
        steps.insert(0, f'In {config}, put each answer in place of "{UNANSWERED}".')
    option = "" if config == DEFAULT_CONFIG else f" --config {shell_word(config)}"
    print("Next:")
    for number, step in enumerate([*steps, f"pipeplan check{option}", f"pipeplan run{option}"], start=1):
        print(f"  {number}. {step}")


def _ask(question: Question) -> None:
    """Put a question in the terminal. An empty line, or the end of the input, leaves it open."""
    print(f"\n{printable(question.text)}")
    for number, choice in enumerate(question.choices, start=1):
        print(f"  {number}. {printable(str(choice))}")
    hints = ["numbers with commas between"] * question.several + ['"none" for none'] * question.optional
    while True:
        try:
            typed = input(f"Answer ({'; '.join([*hints, 'Enter leaves it open'])}): ").strip()
            if typed:
                question.answer(question.understand(typed))
            return
        except EOFError:
            return
        except ValueError as error:
            print(error)
