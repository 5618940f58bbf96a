"""Runs, `serve` and Dask against a Prefect server that the user names."""

import json
from contextlib import suppress
from datetime import UTC, datetime, timedelta

import psutil
import pytest

import pipeplan
from pipeplan.errors import PipeplanError
from pipeplan.flows.runtime.project import Project
from pipeplan.nightly.guards import GuardError
from tests.support.networks import Network, night
from tests.support.prefect_servers import (
    Background,
    api_url,
    dead_port,
    eventually,
    is_alive,
    listed,
    new_user,
    outside_addresses,
)

QUICK = "poll_seconds = 0.3\nquiet_seconds = 2\n"


@pytest.fixture
def api(prefect_api, monkeypatch):
    monkeypatch.setenv("PREFECT_API_URL", api_url(prefect_api))
    return prefect_api


def manual_runs(api, config):
    return listed(
        api, "flow_runs", flow_runs={"name": {"like_": Project.of(config).name}}, sort="START_TIME_ASC"
    )


def belonging_to(api, run, kind):
    return listed(api, kind, **{kind: {"flow_run_id": {"any_": [run["id"]]}}})


def schedule(cron):
    return f'[schedule]\ncron = "{cron}"\ntimezone = "UTC"\n{QUICK}'


def in_twelve_hours():
    return f"0 {(datetime.now(UTC).hour + 12) % 24} * * *"


def test_a_guard_gives_one_message_and_a_failed_run_with_its_artifact(api, tmp_path, command):
    network = Network(tmp_path / "project")
    network.run()
    network.tables["failures"] = network.tables["failures"].head(20)
    # The address comes from the user's profile this time.
    environment = new_user(tmp_path / "user")
    (tmp_path / "user" / ".prefect").mkdir()
    profiles = f'active = "team"\n[profiles.team]\nPREFECT_API_URL = "{api_url(api)}"\n'
    (tmp_path / "user" / ".prefect" / "profiles.toml").write_text(profiles)

    done = command("run", "--config", network.write(), "--as-of", night(1), env=environment)
    assert (done.returncode, done.stdout) == (1, "")
    assert done.stderr.count("The run stopped") == 1
    assert "Traceback" not in done.stderr
    [run] = manual_runs(api, network.config)
    assert run["state_type"] == "FAILED"
    assert "--accept-changes" in belonging_to(api, run, "artifacts")[0]["data"]

    with pytest.raises(GuardError):
        pipeplan.run(network.config, night(1))
    assert pipeplan.run(network.config, night(1), accept_changes=True).run_id == 4


def test_no_password_reaches_prefect(api, tmp_path):
    network = Network(tmp_path, sections="[guards]\nconnection_retries = 0\n")
    with dead_port() as port, pytest.raises(PipeplanError) as caught:
        network.sections += (
            f'[sources.holds]\nurl = "postgresql://me:s3cr3t@127.0.0.1:{port}/log"\ntable = "holds"\n'
        )
        pipeplan.run(network.config, night(0))
    [run] = manual_runs(api, network.config)
    eventually(
        lambda: [task for task in belonging_to(api, run, "task_runs") if task["state_type"] == "FAILED"]
    )
    kept = [run, *(belonging_to(api, run, kind) for kind in ("task_runs", "logs", "artifacts"))]
    assert all(kept)
    assert str(port) in run["state"]["message"]
    assert "s3cr3t" not in json.dumps(kept) + str(caught.value)
    assert "Traceback" not in json.dumps(kept)


@pytest.mark.exhaustive
def test_a_server_that_is_away_gets_a_message(tmp_path, command):
    with dead_port() as port:
        environment = new_user(tmp_path / "user", PREFECT_API_URL=f"http://me:s3cr3t@127.0.0.1:{port}/api")
        done = command("run", "--config", Network(tmp_path).write(), env=environment)
    assert done.returncode == 1
    assert done.stderr.startswith(
        f"Error: Cannot use the Prefect server at http://me:***@127.0.0.1:{port}/api"
    )
    assert "s3cr3t" not in done.stderr


def test_serve_runs_on_schedule_and_retrains_on_a_burst_of_failures(api, tmp_path):
    network = Network(tmp_path / "project", sections=schedule(in_twelve_hours()))
    pipeplan.run(network.config, direct=True)
    (network.folder / "failures.csv").unlink()
    environment = new_user(tmp_path / "user", PREFECT_API_URL=api_url(api))
    with Background(
        tmp_path / "log", environment, "serve", "--config", network.folder / "pipeplan.toml"
    ) as serving:
        serving.wait_for("The failure log cannot be used for now")
        serving.wait_for("The next scheduled run")
        # Every minute, with retraining held back until a scheduled run has been seen.
        network.sections = '[schedule]\ncron = "* * * * *"\npoll_seconds = 0.3\nquiet_seconds = 900\n'
        network.write()
        serving.wait_for("Starting a run (schedule)")
        network.sections = schedule(in_twelve_hours())
        network.write()
        serving.wait_for("Serving pipeplan/", times=3)

        deployment = api.get(f"/deployments/name/pipeplan/{Project.of(network.config).name}").json()
        completed = {
            "deployment_id": {"any_": [deployment["id"]]},
            "state": {"type": {"any_": ["COMPLETED"]}},
        }
        [scheduled] = listed(api, "flow_runs", flow_runs=completed)
        assert scheduled["auto_scheduled"]
        assert "Run 2 published" in belonging_to(api, scheduled, "artifacts")[0]["data"]

        def risk():
            return network.view("current_risk", asset_id="M000")["expected_failures_12m"].item()

        risk_before, fits_before = risk(), network.fit_ids()
        for days_ago in (6, 3, 0):
            network.add(
                "failures", asset_id="M000", failed_on=str(network.config.today() - timedelta(days_ago))
            )
            network.write()
        serving.wait_for("Run 3 published")
        assert risk() > risk_before
        assert {name for name, fit in network.fit_ids().items() if fit != fits_before[name]} == {"iron"}
        eventually(lambda: len(listed(api, "flow_runs", flow_runs=completed)) == 2)
        serving.process.terminate()
        assert serving.process.wait() == 0
    runs = network.sql("SELECT triggered_by, status FROM runs ORDER BY run_id")
    assert runs == [("manual", "succeeded"), ("schedule", "succeeded"), ("failures", "succeeded")]
    assert outside_addresses(tmp_path / "user") == []


def test_several_late_runs_make_one(api, tmp_path):
    from pipeplan.flows.runtime.session import prefect_session
    from pipeplan.flows.serve.timetable import Timetable

    config = Network(tmp_path).config
    with prefect_session(Project.of(config), print):
        from prefect import get_client

        from pipeplan.flows.serve.deployment import Deployment

        with get_client(sync_client=True) as client:
            deployment = Deployment.register(client, "late", config.path, Timetable(in_twelve_hours(), "UTC"))
            late = [deployment.request("schedule") for _ in range(3)]
            other = deployment.request("failures")
            assert deployment.next_due().id == late[-1].id
            assert [deployment.is_cancelled(run) for run in late] == [True, True, False]
            assert deployment.claim(late[-1])
            assert not deployment.claim(late[-1])
            assert deployment.next_due().id == other.id
            deployment.mark_abandoned()
            assert client.read_flow_run(late[-1].id).state.is_crashed()


@pytest.mark.exhaustive
def test_dask_gives_the_same_plan_even_when_a_worker_is_killed(api, tmp_path):
    direct, spread = Network(tmp_path / "direct"), Network(tmp_path / "dask", top="dask = { workers = 2 }")
    direct.run()
    here, workers, listening = psutil.Process(), [], set()
    others = here.children()

    def kill_a_worker(step):
        if step.startswith("Planned") and not workers:
            ours = [child for child in here.children() if child not in others]
            workers.extend(child for child in ours if "--multiprocessing-fork" in child.cmdline())
            for process in (here, *workers):
                with suppress(psutil.NoSuchProcess):
                    listening.update(c.laddr.ip for c in process.net_connections() if c.status == "LISTEN")
            workers[0].kill()

    pipeplan.run(spread.config, night(0), progress=kill_a_worker)
    assert len(workers) == 2
    assert listening == {"127.0.0.1"}
    assert not any(map(is_alive, workers))
    assert spread.plan().equals(direct.plan())
    assert spread.view("current_risk").equals(direct.view("current_risk"))
