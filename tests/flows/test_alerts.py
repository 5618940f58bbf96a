"""A failed night is told by every way of running, and the manual's cron lines work as written."""

import json
import re
import subprocess
import sys
from pathlib import Path

import pytest

from tests.flows.test_failed_nights import DEPLOY, endless_holds
from tests.support.networks import Network
from tests.support.prefect_servers import Background, api_url, dead_port, eventually, new_user
from tests.support.receivers import TOKEN

pytestmark = pytest.mark.exhaustive
ROOT = Path(__file__).parents[2]


def told(receiver):
    eventually(lambda: receiver.posted)
    (alert,) = receiver.take()
    assert TOKEN not in alert["title"] + alert["message"]
    return f"{alert['title']}\n{alert['message']}"


def test_run_and_serve_tell_of_a_broken_config_and_of_no_prefect(tmp_path, receiver, command):
    network = Network(tmp_path / "project", mains=0, valves=1, top="database =", sections=receiver.section())
    assert command("run", "--config", network.write()).returncode == 1
    assert "not valid TOML" in told(receiver)
    network.top = ""
    with dead_port() as port:
        environment = new_user(tmp_path / "user", PREFECT_API_URL=f"http://127.0.0.1:{port}/api")
        assert command("run", "--config", network.write(), env=environment).returncode == 1
        assert re.search("run 1 as of .* failed\nCannot use the Prefect server", told(receiver))
    environment = new_user(tmp_path / "user", PREFECT_SERVER_API_PORT="none")
    assert command("serve", "--config", network.write(), env=environment).returncode == 1
    assert "serve has stopped\nPrefect refuses its settings" in told(receiver)


@pytest.mark.parametrize("way", ["direct", "in_the_flow", "while_prefect_starts"])
def test_a_run_that_is_terminated_says_so(tmp_path, receiver, postgres_url, way, request):
    network = Network(tmp_path, mains=0, valves=1, sections=endless_holds(postgres_url) + receiver.section())
    environment, arguments = new_user(tmp_path / "user"), ["run", "--config", network.write()]
    if way == "in_the_flow":
        environment["PREFECT_API_URL"] = api_url(request.getfixturevalue("prefect_api"))
    with Background(tmp_path / "log", environment, *arguments, *["--direct"] * (way == "direct")) as running:
        running.wait_for("Starting Prefect" if way == "while_prefect_starts" else "Reading holds")
        running.process.terminate()
        assert running.process.wait() != 0
    assert len(receiver.posted) == 1 and "was stopped\nIt was interrupted" in told(receiver)
    assert network.sql("SELECT status, error FROM runs") == [("failed", "It was interrupted.")]
    assert "Traceback" not in (tmp_path / "log").read_text()


def test_serve_tells_of_a_killed_run_and_of_its_recovery(prefect_api, tmp_path, receiver, postgres_url):
    sound = receiver.section() + "[schedule]\npoll_seconds = 0.5\n"
    network = Network(tmp_path / "project", mains=0, valves=1, sections=sound + endless_holds(postgres_url))
    environment = new_user(tmp_path / "user", PREFECT_API_URL=api_url(prefect_api))
    with Background(tmp_path / "log", environment, "serve", "--config", network.write()) as serving:
        serving.wait_for("Reading holds")
        network.sections = sound
        network.write()
        serving.run_process().kill()
        assert "killed by signal 9" in told(receiver)
        assert "recovered\nRun 2 published" in told(receiver)
        eventually(lambda: receiver.heartbeats)
    assert TOKEN not in (tmp_path / "log").read_text()


def test_a_work_pool_tells_of_a_guard_and_of_a_broken_config(prefect_api, tmp_path, receiver):
    guarded, broken = (
        Network(tmp_path / name, mains=0, valves=3, sections=receiver.section(receiver.url(name)))
        for name in ("guarded", "unsound")
    )
    guarded.run()
    guarded.tables["failures"] = guarded.tables["failures"].head(0)
    broken.top = "gaurds = 1"
    environment = new_user(tmp_path / "user", PREFECT_API_URL=api_url(prefect_api), DO_NOT_TRACK="1")
    options = {"env": environment, "cwd": tmp_path, "check": True, "capture_output": True, "text": True}
    prefect_api.post("/work_pools/", json={"name": "alerts", "type": "process"}).raise_for_status()
    deploy = DEPLOY.replace('"planning"', '"alerts"')
    subprocess.run([sys.executable, "-c", deploy, guarded.write(), broken.write()], **options)
    worker = ["-m", "prefect", "worker", "start", "--pool", "alerts", "--run-once"]
    done = subprocess.run([sys.executable, *worker], **options)
    first, second = receiver.take()
    assert "failures is empty" in first["message"] and "gaurds: unknown key" in second["message"]
    logs = prefect_api.post("/logs/filter", json={}).json()
    assert logs and TOKEN not in done.stdout + done.stderr + json.dumps(logs)


def test_the_manuals_cron_lines_publish_and_mail_only_trouble(tmp_path, receiver):
    """Each line is run as cron runs it: by /bin/sh, from the home folder, with next to no environment."""
    home, project = tmp_path / "home", tmp_path / "pipeplan"
    home.mkdir()
    network = Network(project, mains=0, valves=3, sections=receiver.section())
    network.write()
    (project / ".venv").symlink_to(sys.prefix)
    manual = (ROOT / "docs/serving.md").read_text()
    lines = re.findall(r"(?m)^0 \d \* \* \* (.*)$", manual)
    assert "%" not in "".join(lines)  # cron would read it as a line break

    def mailed(line):
        shell = ["/bin/sh", "-c", line.replace("/srv/pipeplan", str(project))]
        environment = {"HOME": str(home), "PATH": "/usr/bin:/bin", "PYTHONPATH": str(ROOT)}
        done = subprocess.run(shell, cwd=home, env=environment, capture_output=True, text=True)
        return done.stdout + done.stderr

    nightly, morning = lines
    assert "Problem: There is no database" in mailed(morning)
    assert (mailed(nightly), mailed(morning)) == ("", "")
    assert "Run 1 published" in (project / "run.log").read_text() and receiver.heartbeats == 1
