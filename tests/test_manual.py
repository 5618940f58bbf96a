"""The manual's links and examples work."""

import re
import tomllib

import pytest

import pipeplan
from pipeplan.config import Config
from tests.support.manual import PAGES, ROOT, anchors_of, lines_of
from tests.support.projects import copy_project


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


def links(page):
    """Yield the file and the anchor of each link within the project."""
    for _, in_code, line in lines_of(page):
        for file, anchor in [] if in_code else re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", line):
            yield (page.parent / file).resolve() if file else page, anchor


def test_every_link_leads_to_a_file_and_to_a_heading_in_it():
    anchors = {page.resolve(): anchors_of(page) for page in PAGES}
    broken = [
        f"{page.relative_to(ROOT)}: {file.name}#{anchor}"
        for page in PAGES
        for file, anchor in links(page)
        if not file.exists() or (anchor and anchor not in anchors.get(file, ()))
    ]
    assert not broken, "\n".join(broken)


def test_every_page_is_linked_from_another():
    linked = {file for page in PAGES for file, _ in links(page) if file != page.resolve()}
    assert [page.name for page in ROOT.glob("docs/**/*.md") if page.resolve() not in linked] == []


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
