"""A file that another program holds, as Windows lets it, is waited for or left whole."""

from pathlib import Path

import pytest

from pipeplan.errors import PipeplanError
from pipeplan.report.atomic_write import atomic_write


def test_a_refused_rename_is_tried_again(tmp_path, monkeypatch):
    file, rename, refusals = tmp_path / "plan.csv", Path.replace, [True] * 5

    def replace(source, target):
        if refusals and refusals.pop():
            raise PermissionError(13, "Access is denied")
        rename(source, target)

    file.write_text("old")
    monkeypatch.setattr(Path, "replace", replace)
    with pytest.raises(PipeplanError, match="open in another program"), atomic_write(file) as temporary:
        temporary.write_text("new")
    assert (file.read_text(), list(tmp_path.iterdir())) == ("old", [file])
    with atomic_write(file) as temporary:
        temporary.write_text("new")
    assert file.read_text() == "new"
