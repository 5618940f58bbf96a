"""The manual's examples work."""

import re
import tomllib
from pathlib import Path

import pytest

import pipeplan
from pipeplan.config import Config
from tests.support.projects import copy_project

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md")), *ROOT.glob("examples/*/README.md")]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


def test_every_link_leads_to_a_file():
    for page in PAGES:
        for target in re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text()):
            assert (page.parent / target).exists(), f"{page.name}: {target}"


@pytest.mark.parametrize("page", sorted(ROOT.glob("docs/models/*.md")), ids=lambda page: page.stem)
def test_a_policys_page_shows_a_config_that_loads_and_names_all_its_keys(page):
    (asset_class,) = Config.model_validate(tomllib.loads(blocks(page, "toml")[0])).classes.values()
    text = page.read_text() + "".join(
        other.read_text() for other in (ROOT / "docs/planning.md", page.with_stem("hidden_failures"))
    )
    assert [key for key, _ in asset_class.policies.chosen[page.stem] if f"`{key}`" not in text] == []


def test_the_python_page_runs_and_lists_the_whole_interface(demo, tmp_path, monkeypatch):
    page = ROOT / "docs" / "python.md"
    monkeypatch.chdir(copy_project(demo, tmp_path).path.parent)
    exec(*blocks(page, "python"), {})
    assert (tmp_path / "pumps.xlsx").exists()
    listed = re.findall(r"^\| `(\w+)\(", page.read_text(), re.MULTILINE)
    assert {*listed, "PipeplanError"} == set(pipeplan.__all__)
    assert all(callable(getattr(pipeplan, name)) for name in listed)
