"""Time one `pipeplan run` in a process of its own, and watch the memory of all its processes."""

import subprocess
import sys
import time
from contextlib import suppress
from datetime import date
from pathlib import Path

import psutil


def measured_run(config: Path, as_of: date, *options: str) -> dict[str, float]:
    """Memory is the peak of the run, its workers and any Prefect server, with shared pages counted once."""
    line = [sys.executable, "-m", "pipeplan", "run", "--config", str(config), "--as-of", str(as_of), *options]
    started, peak = time.perf_counter(), 0
    with psutil.Popen(line, stdout=sys.stderr) as run:
        while True:
            with suppress(psutil.NoSuchProcess):
                peak = max(peak, sum(map(_memory, (run, *run.children(recursive=True)))))
            with suppress(psutil.TimeoutExpired):
                if status := run.wait(0.5):
                    raise subprocess.CalledProcessError(status, line)
                break
    seconds = time.perf_counter() - started
    stored = sum(file.stat().st_size for file in config.parent.glob("pipeplan.db*"))
    return {"seconds": seconds, "peak_gb": peak / 1e9, "sqlite_gb": stored / 1e9}


def _memory(process: psutil.Process) -> int:
    usage = process.memory_full_info()
    return getattr(usage, "pss", usage.rss)
