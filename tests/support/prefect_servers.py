"""A real Prefect server for tests to share, and ways to watch the processes that use one."""

import os
import socket
import subprocess
import sys
import time
from contextlib import contextmanager, suppress

import httpx
import psutil
import pytest

from pipeplan.flows.runtime.child_process import child_process

PATIENCE_SECONDS = 600  # only a test that is going to fail waits this long
# Loaded by every Python process of a run. It refuses, and notes, any address beyond this machine.
_NETWORK_AUDIT_HOOK = """
import os, sys

def watch(event, arguments):
    if event in ("socket.connect", "socket.bind", "socket.sendto") and isinstance(arguments[1], tuple):
        host = arguments[1][0]
    elif event == "socket.getaddrinfo" and arguments[0] is not None:
        host = arguments[0]
    else:
        return
    if host not in ("127.0.0.1", b"127.0.0.1", "localhost", "::1"):
        with open(os.path.join(os.path.dirname(__file__), "outside.txt"), "a") as notes:
            print(event, host, file=notes)
        raise OSError("not on loopback")

sys.addaudithook(watch)
"""


@pytest.fixture(scope="session")
def prefect_api(tmp_path_factory):
    """An HTTP client for the shared server."""
    settings = {
        "PREFECT_HOME": str(tmp_path_factory.mktemp("prefect")),
        "DO_NOT_TRACK": "1",
        "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
        "PREFECT_SERVER_UI_ENABLED": "false",
        "PREFECT_SERVER_REGISTER_BLOCKS_ON_START": "false",
        "PREFECT_SERVER_SERVICES_SCHEDULER_RECENT_DEPLOYMENTS_LOOP_SECONDS": "1",
    }
    with child_process(
        "pipeplan.flows.runtime.server_process", ["0", "persistent"], settings, stdout=subprocess.PIPE
    ) as server:
        port = int(server.stdout.readline())
        assert server.stdout.readline().strip() == b"ready"
        with httpx.Client(base_url=f"http://127.0.0.1:{port}/api", trust_env=False, timeout=None) as client:
            yield client


def api_url(api):
    return str(api.base_url).rstrip("/")


def listed(api, kind, **filters):
    return api.post(f"/{kind}/filter", json=filters).raise_for_status().json()


def new_user(home, **variables):
    """Build the environment of somebody who has never used Prefect. See `outside_addresses`."""
    home.mkdir(exist_ok=True)
    (home / "sitecustomize.py").write_text(_NETWORK_AUDIT_HOOK)
    kept = {name: value for name, value in os.environ.items() if not name.startswith(("PREFECT", "DO_NOT"))}
    path = os.pathsep.join(filter(None, [str(home), os.environ.get("PYTHONPATH")]))
    return kept | {"HOME": str(home), "PYTHONPATH": path} | variables


def outside_addresses(home):
    """List the addresses beyond loopback that the processes of a `new_user` tried to use."""
    notes = home / "outside.txt"
    return notes.read_text().splitlines() if notes.exists() else []


@contextmanager
def dead_port():
    """Reserve a loopback port on which nothing answers."""
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        yield reserved.getsockname()[1]


def eventually(condition):
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not (answer := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.25)
    return answer


def is_alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


class Background:
    """A command that runs while the test goes on, with its output in a file."""

    def __init__(self, log, environment, *arguments):
        self.log = log
        with log.open("w") as output:
            line = [sys.executable, "-m", "pipeplan", *map(str, arguments)]
            self.process = subprocess.Popen(line, env=environment, stdout=output, stderr=output)

    def __enter__(self):
        return self

    def __exit__(self, *error):
        self.process.kill()
        self.process.wait()
        print(self.log.read_text())

    def wait_for(self, words, times=1):
        def has_said():
            has_ended = self.process.poll() is not None
            said = self.log.read_text().count(words) >= times
            assert said or not has_ended, f"it ended without saying {words!r}"
            return said

        eventually(has_said)

    def run_process(self):
        """Find the process in which `serve` is executing a run."""
        [child] = psutil.Process(self.process.pid).children()
        return child

    def descendants(self):
        return psutil.Process(self.process.pid).children(recursive=True)
