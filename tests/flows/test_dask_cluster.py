"""Runs on a Dask scheduler and workers that are programs of their own, with the plan in PostgreSQL."""

import json
import os
import shutil
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest

import pipeplan
from pipeplan.db.errors import is_transient
from tests.support.networks import Network, night
from tests.support.prefect_servers import api_url, eventually, new_user, outside_addresses

pytestmark = pytest.mark.exhaustive
LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


class Cluster(ExitStack):
    """A scheduler and its workers, started by Dask's own commands."""

    def __init__(self, folder):
        super().__init__()
        self.folder, self.workers = folder, []
        self.environment = new_user(folder, DO_NOT_TRACK="1")
        file = folder / "scheduler.json"
        self.scheduler = self._start("scheduler", "scheduler", "--port", "0", "--scheduler-file", file)
        self.address = json.loads(eventually(lambda: file.exists() and file.read_text()))["address"]

    def add_worker(self, **variables):
        name = f"worker{len(self.workers)}"
        self.workers.append(
            self._start(name, "worker", self.address, "--nthreads", "1", "--no-nanny", **variables)
        )
        eventually(lambda: "Registered to" in self.log(name))

    def log(self, name):
        return (self.folder / f"{name}.log").read_text()

    def _start(self, name, *arguments, **variables):
        log = self.enter_context((self.folder / f"{name}.log").open("w"))
        line = [sys.executable, "-m", "dask", *arguments, *LOOPBACK]
        process = subprocess.Popen(
            line, cwd=self.folder, env=self.environment | variables, stdout=log, stderr=log
        )
        self.enter_context(process)
        self.callback(process.kill)
        return process


@pytest.fixture
def cluster(tmp_path):
    with Cluster(tmp_path / "cluster") as started:
        yield started


@pytest.fixture
def network(tmp_path, cluster, postgres_url, prefect_api, monkeypatch):
    """A project whose database user comes from the environment, as a password would."""
    monkeypatch.setenv("PREFECT_API_URL", api_url(prefect_api))
    monkeypatch.setenv("PLANNER", "postgres")
    top = f'schema = "plan"\ndask.address = "{cluster.address}"\ntime_limits.run_seconds = 300'
    return Network(tmp_path / "dask", postgres_url.replace("//postgres", "//${PLANNER}"), top=top)


def failure(network, number=0, **options):
    with pytest.raises(pipeplan.PipeplanError) as caught:
        pipeplan.run(network.config, night(number), **options)
    assert network.sql("SELECT error FROM runs ORDER BY run_id DESC LIMIT 1") == [(str(caught.value),)]
    return caught.value


def killing(process, at):
    return lambda step: process.kill() if step.startswith(at) else None


def test_two_nights_give_the_direct_plan_though_a_worker_is_killed(tmp_path, cluster, network, postgres_url):
    direct = Network(tmp_path / "direct", postgres_url)
    cluster.add_worker(PLANNER="postgres")
    cluster.add_worker(PLANNER="postgres")
    for number, progress in enumerate([print, killing(cluster.workers[0], "Planned")]):
        for each in (direct, network):
            each.add("failures", asset_id=["M000", "M001", "V000"], failed_on=str(night(number - 1)))
        direct.run(number)
        pipeplan.run(network.config, night(number), progress=progress)
        assert network.plan().equals(direct.plan())
        assert network.view("current_risk").equals(direct.view("current_risk"))
    assert cluster.workers[0].poll() is not None
    assert all("Finished in state Completed" in cluster.log(name) for name in ("worker0", "worker1"))
    assert outside_addresses(cluster.folder) == []

    published = network.plan()
    error = failure(network, 2, refit=True, progress=killing(cluster.scheduler, "Fitted"))
    assert "lost" in str(error) and cluster.address in str(error) and is_transient(error)
    assert network.plan().equals(published)


def test_a_worker_that_cannot_do_its_step_is_named(tmp_path, cluster, network, monkeypatch):
    cluster.add_worker()
    assert "PLANNER, which is not set. This was on the Dask worker tcp://127.0.0.1:" in str(failure(network))

    cluster.workers[0].kill()
    other = shutil.copytree(Path(pipeplan.__file__).parent, tmp_path / "other" / "pipeplan")
    with (other / "models" / "life.py").open("a") as file:
        file.write("# a later commit, under the same version number\n")
    cluster.add_worker(
        PLANNER="postgres", PYTHONPATH=os.pathsep.join([str(cluster.folder), str(other.parent)])
    )
    error = failure(network)
    assert "another release of pipeplan" in str(error) and not is_transient(error)


def test_a_run_whose_last_worker_goes_does_not_wait_for_ever(cluster, network, monkeypatch):
    monkeypatch.setattr("pipeplan.flows.runtime.dask_cluster._WORKER_WAIT_SECONDS", 2)
    cluster.add_worker(PLANNER="postgres")
    error = failure(network, progress=killing(cluster.workers[0], "Planned"))
    assert "has had no worker for 2 s" in str(error) and is_transient(error)
