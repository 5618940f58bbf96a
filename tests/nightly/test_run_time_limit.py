"""A run that takes too long is stopped, says why, and leaves a row in `runs`."""

import json
import os
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

import pipeplan
from tests.support.databases import session
from tests.support.networks import Network, night

STOPPED = r"took longer than time_limits\.run_seconds \(2 s\)"


@pytest.fixture
def network(tmp_path):
    network = Network(tmp_path, mains=0, valves=1)
    network.run()
    network.top = "time_limits.run_seconds = 2"
    return network


def assert_stopped_and_the_next_run_succeeds(network):
    [(status, error)] = network.sql("SELECT status, error FROM runs WHERE run_id = 2")
    assert status == "failed" and "run_seconds" in error
    assert network.sql("SELECT DISTINCT run_id FROM current_plan") == [(1,)]
    network.top = network.sections = ""
    assert network.run(1).run_id == 3


def test_a_run_is_stopped_in_a_read_that_never_ends(network):
    os.mkfifo(network.folder / "pipe")

    def progress(step):
        if step == "Reading assets":
            (network.folder / "pipe").read_bytes()

    with pytest.raises(pipeplan.PipeplanError, match=f"{STOPPED}.*last step: Reading assets"):
        pipeplan.run(network.config, night(1), direct=True, progress=progress)
    assert_stopped_and_the_next_run_succeeds(network)


@pytest.mark.exhaustive
def test_a_run_is_stopped_in_a_query_which_the_server_drops_too(network, postgres_url):
    query = "SELECT 'V000' AS asset_id, current_date AS not_before FROM pg_sleep(600)"
    network.sections = f"[sources.holds]\nurl = {json.dumps(postgres_url)}\nquery = {json.dumps(query)}\n"
    with pytest.raises(pipeplan.PipeplanError, match=STOPPED):
        network.run(1)
    with session(postgres_url) as sql:
        assert sql("SELECT 1 FROM pg_stat_activity WHERE wait_event = 'PgSleep'") == []
    assert_stopped_and_the_next_run_succeeds(network)


@pytest.mark.exhaustive
def test_a_run_in_another_thread_is_stopped(network):
    def progress(step):
        while step == "Reading assets":
            time.sleep(0.05)

    with ThreadPoolExecutor(1) as thread, pytest.raises(pipeplan.PipeplanError, match=STOPPED):
        thread.submit(pipeplan.run, network.config, night(1), direct=True, progress=progress).result()
    assert_stopped_and_the_next_run_succeeds(network)


@pytest.mark.exhaustive
def test_a_command_that_cannot_be_interrupted_records_its_failure_and_exits(network):
    script = """
import signal, time
from pipeplan import cli
from pipeplan.nightly import run, run_time_limit

def deaf(*arguments):
    signal.pthread_sigmask(signal.SIG_BLOCK, signal.valid_signals())
    time.sleep(600)

run.ingest, run_time_limit.INTERRUPT_SECONDS = deaf, 0.1
cli.main()
"""
    line = [sys.executable, "-c", script, "run", "--direct", "--config", network.write()]
    done = subprocess.run(line, capture_output=True, text=True)
    assert done.returncode == 1
    assert done.stderr.startswith("Error: The run took longer") and "Traceback" not in done.stderr
    assert_stopped_and_the_next_run_succeeds(network)


def test_a_run_that_fails_before_it_can_begin_has_a_row_too(network):
    (network.folder / ".prefect").touch()
    with pytest.raises(pipeplan.PipeplanError, match="where Prefect keeps its state"):
        pipeplan.run(network.config, night(1))
    [problem] = pipeplan.check_health(network.config, 26).problems
    assert problem.startswith("Run 2 failed. Cannot make")
