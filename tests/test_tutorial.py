"""Follow docs/tutorial.md block by block, as its reader would."""

import os
import re
import signal
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from pipeplan import load_config, read_plan

ROOT = Path(__file__).parents[1]
BLOCKS = re.findall(r"^```(\w+)\n(.*?)^```", (ROOT / "docs/tutorial.md").read_text(), re.M | re.S)


def without_figures(line):
    return " ".join(re.sub(r"\d[\d,.]*", "0", line).split())


class Reader:
    """Has a method for each language of block."""

    def __init__(self, folder):
        self.folder, self.output = folder, ""
        self.env = {name: value for name, value in os.environ.items() if not name.startswith("PREFECT")}
        self.env |= {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}", "TZ": "UTC"}

    def sh(self, commands):
        if commands.split() == ["pipeplan", "serve"]:
            return self.serve(commands.split())
        done = subprocess.run(
            ["bash", "-ec", f"{commands}pwd"], cwd=self.folder, env=self.env, capture_output=True, text=True
        )
        assert done.returncode == 0 and "Traceback" not in done.stderr, commands + done.stderr
        self.output, self.folder = done.stdout, Path(done.stdout.splitlines()[-1])

    def serve(self, command):
        """Press Ctrl-C once it waits for the night."""
        self.output = ""
        with subprocess.Popen(
            ["timeout", "--foreground", "600", *command],
            cwd=self.folder,
            env=self.env,
            stderr=subprocess.PIPE,
            text=True,
        ) as process:
            for line in process.stderr:
                self.output += line
                if "next scheduled run" in line:
                    process.send_signal(signal.SIGINT)
        assert process.returncode == 0, self.output

    def text(self, expected):
        for line in expected.splitlines():
            assert without_figures(line) in without_figures(self.output), self.output

    def toml(self, addition):
        with (self.folder / "pipeplan.toml").open("a") as config:
            config.write(f"\n{addition}")

    def diff(self, change):
        old, new = (line[1:] for line in change.splitlines())
        config = self.folder / "pipeplan.toml"
        assert old in config.read_text()
        config.write_text(config.read_text().replace(old, new))


@pytest.mark.exhaustive
def test_the_tutorial_leads_from_two_spreadsheets_to_a_nightly_plan(tmp_path):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    reader = Reader(tmp_path)
    for language, block in BLOCKS:
        getattr(reader, language)(block)

    plan = read_plan(load_config(reader.folder / "pipeplan.toml"))
    assert set(plan.dropna(subset="scheduled_on")["action"]) == {"inspection", "replacement", "leak_survey"}
    inspections = plan[plan["action"] == "inspection"]
    assert list(inspections["asset_id"][~inspections["flags"].str.contains("no_record")]) == ["M-0500"]
    assert len(pd.read_excel(reader.folder / "orders.xlsx")) > 10
    assert (reader.folder / "report.html").exists()
