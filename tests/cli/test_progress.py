"""A terminal gets a bar for counted steps, and a log a line for each."""

import sys

from pipeplan.cli.progress import TerminalProgress
from pipeplan.progress import CountedStep


def shown(capsys):
    progress = TerminalProgress()
    for done in (1, 2, 3):
        progress(CountedStep.of(f"Fitted [bold]{done}", done, 3))
    progress("Publishing")
    return capsys.readouterr().err


def test_a_log_gets_a_line_for_each_step(capsys):
    steps = [line.partition("s] ")[2] for line in shown(capsys).splitlines()]
    assert steps == ["Fitted [bold]1", "Fitted [bold]2", "Fitted [bold]3", "Publishing"]


def test_a_terminal_gets_a_bar_with_names_as_text(capsys, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    monkeypatch.setenv("TERM", "xterm")
    text = shown(capsys)
    assert "3/3" in text and "Fitted [bold]3" in text
    assert text.count(" s] ") == 1 and text.endswith("Publishing\n")
