"""A failure source that hangs does not hold up `serve`."""

import threading

from pipeplan.config import Config
from pipeplan.flows.runtime.project import Project
from pipeplan.flows.serve import dispatcher


def test_a_read_that_hangs_is_reported_once_and_not_begun_again(tmp_path, monkeypatch):
    answers, reads, said = threading.Event(), [], []

    def read_from_a_dead_disk(config):
        reads.append(config)
        answers.wait()
        return "fingerprint"

    monkeypatch.setattr(dispatcher, "failures_fingerprint", read_from_a_dead_disk)
    limits = dict.fromkeys(("connect_seconds", "lock_seconds", "statement_seconds"), 0.01)
    config = Config.model_validate({"time_limits": limits})
    serving = dispatcher.Dispatcher(config, Project("gas", tmp_path), None, said.append)
    assert [serving._fingerprint() for _ in range(3)] == [None] * 3
    answers.set()
    while serving._fingerprint() is None:
        pass
    assert len(reads) == 1
    assert len(said) == 2 and "longer than the time limits" in said[0] and "can be used again" in said[1]
