"""An interrupt neither leaves a module half loaded nor passes for a library's error."""

import signal
import sys
import time

import pytest
from pydantic import BaseModel, field_serializer

from pipeplan.flows.runtime.interrupts import honouring_interrupts, import_whole
from pipeplan.nightly.run_time_limit import TimeLimitError, run_time_limit


@pytest.fixture
def termination():
    before = signal.signal(signal.SIGTERM, signal.default_int_handler)
    yield
    signal.signal(signal.SIGTERM, before)


def test_an_interrupt_waits_for_the_end_of_an_import(tmp_path, monkeypatch, termination):
    (tmp_path / "slow.py").write_text("import signal\nsignal.raise_signal(signal.SIGTERM)\nis_whole = True")
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(KeyboardInterrupt), honouring_interrupts():
        import_whole("slow")
    assert sys.modules.pop("slow").is_whole
    assert signal.getsignal(signal.SIGTERM) is signal.default_int_handler


def test_an_interrupt_inside_pydantic_is_still_an_interrupt(termination):
    class Settings(BaseModel):
        port: int = 0

        @field_serializer("port")
        def _interrupted(self, _):
            signal.raise_signal(signal.SIGTERM)

    with pytest.raises(KeyboardInterrupt), honouring_interrupts():
        Settings().model_dump()


def test_the_time_limit_is_no_interrupt():
    with pytest.raises(TimeLimitError), honouring_interrupts(), run_time_limit(0.01, lambda: "Waiting"):
        time.sleep(60)
