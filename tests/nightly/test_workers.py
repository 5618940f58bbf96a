"""Worker processes give the plan of one process, and never outlive or hang their run."""

import os
import subprocess
import sys
import time

import pandas as pd
import psutil
import pytest

import pipeplan
from pipeplan.config import Config
from pipeplan.errors import FitError
from pipeplan.nightly.workers import WorkerError, begin_steps, worker_processes
from tests.support.networks import Network

TWO = Config(workers=2)


def test_steps_run_elsewhere_and_keep_their_order_and_errors():
    with worker_processes(TWO):
        assert os.getpid() not in {result() for result in begin_steps(os.getpid, [()] * 3)}
        assert [result() for result in begin_steps(pow, [(2, n) for n in range(4)])] == [1, 2, 4, 8]
        with pytest.raises(FitError, match="no optimum"):
            begin_steps(exec, [("from pipeplan.errors import FitError; raise FitError('no optimum')",)])[0]()
    assert begin_steps(os.getpid, [()])[0]() == os.getpid()


def test_a_lost_worker_is_named():
    with worker_processes(TWO), pytest.raises(WorkerError, match="workers = 1"):
        begin_steps(os._exit, [(1,)])[0]()


def test_leaving_the_block_does_not_wait_for_a_step():
    with worker_processes(TWO):
        worker = psutil.Process(begin_steps(os.getpid, [()])[0]())
        begin_steps(time.sleep, [(3600,)] * 2)
    assert psutil.wait_procs([worker], timeout=60)[1] == []


def test_the_plan_is_that_of_one_process(tmp_path):
    plans = []
    for workers in (1, 2):
        network = Network(tmp_path / str(workers), "sqlite:///pipeplan.db", top=f"workers = {workers}")
        with worker_processes(network.config):
            network.run()
        plans.append(pipeplan.read_plan(network.config))
    assert len(plans[0]) == 120
    pd.testing.assert_frame_equal(*plans)


@pytest.mark.exhaustive
def test_workers_end_with_a_killed_run():
    program = (
        "import os, time; from pipeplan.config import Config; from pipeplan.nightly.workers import *\n"
        "with worker_processes(Config(workers=2)):\n"
        "    print(begin_steps(os.getpid, [()])[0](), flush=True); begin_steps(time.sleep, [(3600,)])[0]()"
    )
    with psutil.Popen([sys.executable, "-c", program], stdout=subprocess.PIPE) as run:
        worker = int(run.stdout.readline())
        children = run.children(recursive=True)
        run.kill()
    assert worker in [child.pid for child in children]
    alive = psutil.wait_procs(children, timeout=30)[1]
    assert [each for each in alive if each.status() != psutil.STATUS_ZOMBIE] == []
