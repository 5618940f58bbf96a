"""The `pipeplan demo` command: simulate a gas network and plan it."""

from datetime import date
from pathlib import Path
from typing import Annotated

import typer

from pipeplan.cli.options import shell_word, terminal_progress


def demo(
    folder: Annotated[Path, typer.Option("--dir", metavar="DIR", help="Where to put it.")] = Path(
        "pipeplan-demo"
    ),
    direct: Annotated[bool, typer.Option("--direct", help="Run the same steps without Prefect.")] = False,
) -> None:
    """Make a simulated gas network, plan it and write its report."""
    progress = terminal_progress()
    progress(f"Simulating a gas operator in {folder}")

    from pipeplan.config import load_config
    from pipeplan.demo.simulation import write_demo
    from pipeplan.nightly.workers import worker_processes

    path = write_demo(folder, date.today())
    config = load_config(path)
    with worker_processes(config):
        from pipeplan.flows.launch import run

        summary = run(config, direct=direct, progress=progress)
    print(summary.text())
    option = f"--config {shell_word(path)}"
    print(f"\nAll of these records are simulated. Open {config.report} in a browser, or try:")
    print(f"  pipeplan plan {option}\n  pipeplan explain PMP-001 {option}")
