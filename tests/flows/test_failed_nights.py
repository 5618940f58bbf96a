"""Under `serve` and under a work pool, a night that goes wrong ends with a message and a row in `runs`."""

import json
import subprocess
import sys

import pytest

from tests.support.databases import session
from tests.support.networks import Network
from tests.support.prefect_servers import Background, api_url, eventually, new_user

pytestmark = pytest.mark.exhaustive

DEPLOY = """
import sys
from prefect.deployments import run_deployment
from prefect.types.entrypoint import EntrypointType
from pipeplan.flows.nightly import nightly

deployment = nightly.to_deployment(
    "my-network", work_pool_name="planning", entrypoint_type=EntrypointType.MODULE_PATH
).apply()
for path in sys.argv[1:]:
    print(run_deployment(deployment, parameters={"config_path": path}, timeout=0).id)
"""


def endless_holds(url):
    query = "SELECT 'V000' AS asset_id, current_date AS not_before FROM pg_sleep(600)"
    return f"[sources.holds]\nurl = {json.dumps(url)}\nquery = {json.dumps(query)}\n"


def errors(network):
    return [
        error for (error,) in network.sql("SELECT error FROM runs WHERE status = 'failed' ORDER BY run_id")
    ]


def test_serve_outlives_a_lock_a_time_limit_a_kill_and_a_broken_config(prefect_api, tmp_path, postgres_url):
    network = Network(tmp_path / "project", mains=0, valves=1)
    network.run()
    del network.tables["failures"]
    schedule = '[schedule]\ncron = "0 2 * * 5L"\npoll_seconds = 0.5\n'
    network.top = "guards.connection_retries = 0\ntime_limits.lock_seconds = 0.3"
    network.sections = f'{schedule}[sources.failures]\nurl = {json.dumps(postgres_url)}\ntable = "breaks"\n'
    environment = new_user(tmp_path / "user", PREFECT_API_URL=api_url(prefect_api))
    with session(postgres_url) as sql:
        sql("CREATE TABLE breaks (asset_id text, failed_on date)", "BEGIN", "LOCK breaks")
        with Background(tmp_path / "log", environment, "serve", "--config", network.write()) as serving:
            serving.wait_for("The failure log cannot be used for now")
            serving.wait_for("The run did not finish")
            network.top, network.sections = (
                "time_limits.run_seconds = 5",
                schedule + endless_holds(postgres_url),
            )
            network.write()
            serving.wait_for("took longer than time_limits.run_seconds (5 s)")
            network.top = ""
            network.write()
            eventually(lambda: len(errors(network)) > 1)
            eventually(lambda: network.sql("SELECT 1 FROM runs WHERE status = 'running'"))
            serving.run_process().kill()
            eventually(lambda: "killed by signal 9" in errors(network)[-1])
            (network.folder / "pipeplan.toml").write_text("database = ")
            serving.wait_for("Error: " + str(network.folder / "pipeplan.toml"))
            serving.wait_for(
                "The next scheduled run", times=serving.log.read_text().count("Starting a run") + 1
            )
            serving.process.terminate()
            assert serving.process.wait() == 0
    network.write()
    assert "time_limits.lock_seconds" in errors(network)[0]
    assert "time_limits.run_seconds" in errors(network)[-3]
    assert "not valid TOML" in errors(network)[-1]
    assert "Traceback" not in (tmp_path / "log").read_text()


def test_a_work_pool_prints_no_traceback_for_a_guard_or_a_time_limit(prefect_api, tmp_path, postgres_url):
    guarded, slow = (
        Network(tmp_path / "guarded", mains=0, valves=3),
        Network(tmp_path / "slow", mains=0, valves=1),
    )
    guarded.run()
    guarded.tables["failures"] = guarded.tables["failures"].head(0)
    slow.top, slow.sections = "time_limits.run_seconds = 10", endless_holds(postgres_url)
    environment = new_user(tmp_path / "user", PREFECT_API_URL=api_url(prefect_api), DO_NOT_TRACK="1")

    def python(*arguments):
        options = {
            "env": environment,
            "cwd": tmp_path,
            "stdout": subprocess.PIPE,
            "stderr": subprocess.STDOUT,
        }
        return subprocess.run([sys.executable, *map(str, arguments)], text=True, check=True, **options).stdout

    prefect_api.post("/work_pools/", json={"name": "planning", "type": "process"}).raise_for_status()
    flow_runs = python("-c", DEPLOY, guarded.write(), slow.write()).split()[-2:]
    said = python("-m", "prefect", "worker", "start", "--pool", "planning", "--run-once")
    print(said)
    assert "Traceback" not in said
    assert [prefect_api.get(f"/flow_runs/{run}").json()["state_type"] for run in flow_runs] == ["FAILED"] * 2
    assert "failures is empty" in said and "failures is empty" in errors(guarded)[0]
    assert "run_seconds" in said and "run_seconds" in errors(slow)[0]
