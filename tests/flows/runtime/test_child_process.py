"""A child process hears its parent without holding up standard input, which on Windows would hang numpy."""

import os
import subprocess
import sys

from pipeplan.flows.runtime.child_process import child_process

CHILD = """
import os, stat, threading
from pipeplan.flows.runtime.child_process import follow_parent

asked = threading.Event()
follow_parent(asked.set)
print(stat.S_ISFIFO(os.fstat(0).st_mode), flush=True)
asked.wait()
"""


def test_the_parents_pipe_is_not_standard_input_and_still_stops_the_child(tmp_path):
    (tmp_path / "listener.py").write_text(CHILD)
    path = os.pathsep.join([str(tmp_path), *sys.path])
    with child_process("listener", [], {"PYTHONPATH": path}, stdout=subprocess.PIPE) as process:
        assert process.stdout.readline().strip() == b"False"
    assert process.returncode == 0
