"""docs/reference.md has every config key and column as it is declared, and docs/database.md every view."""

import re

from pipeplan.config import Config
from pipeplan.db.views import views
from tests.support.manual import DOCS
from tests.support.reference import DOCUMENTED_TABLES, PAGE, reference


def test_the_index_is_up_to_date():
    assert PAGE.read_text(encoding="utf-8") == reference(), "Run `python -m tests.support.reference`."


def test_the_index_names_every_key_of_the_configs_json_schema():
    schema = Config.model_json_schema()
    keys = {key for section in (schema, *schema["$defs"].values()) for key in section.get("properties", ())}
    config_keys, _, columns = reference().partition("## Input columns")
    listed = set(re.findall(r"^\| `(\w+)`", config_keys, re.MULTILINE))
    sections = " ".join(re.findall(r"^### (?:Keys of )?`(.*)`", config_keys + columns, re.MULTILINE))
    assert len(keys) > 150
    assert keys - listed - set(re.findall(r"\w+", sections)) == set()


def test_the_database_page_has_a_row_for_each_view_and_documented_table():
    page = (DOCS / "database.md").read_text(encoding="utf-8")
    listed = re.findall(r"^\| \[`(\w+)`\]\(reference\.md#\1\) \|", page, re.MULTILINE)
    assert sorted(listed) == sorted([*views.tables, *(table.name for table in DOCUMENTED_TABLES)])
