"""The HTML report and `explain` show the published plan, and keep users' text as text."""

import base64
from xml.etree import ElementTree

import pandas as pd
import pytest

from pipeplan import PipeplanError, explain, read_plan, write_report
from pipeplan.report.charts import ChartCollector, draw_effects
from tests.support.browser import needs_browser, opened
from tests.support.networks import CREWS, Network

AWKWARD_IDS = ["=1+1", "<b>x</b>", "</script><i>", "007", "Київ [red]"]


def column(page, number):
    return page.locator(f"#plan-table tbody td:nth-child({number})").all_text_contents()


@needs_browser
@pytest.mark.parametrize(
    ("project", "asset", "charts"),
    [("demo", "PMP-017", 25), pytest.param("kitchener", "134292", 8, marks=pytest.mark.exhaustive)],
)
def test_in_a_browser_search_and_sorting_work_and_every_chart_shows(
    request, tmp_path, project, asset, charts
):
    config = request.getfixturevalue(project)
    (summary,) = read_plan(config).query("asset_id == @asset")["summary"]
    with opened(config, tmp_path) as page:
        assert page.evaluate("[...document.images].filter(image => image.naturalWidth).length") >= charts
        assert page.evaluate("[...document.images].every(image => image.naturalWidth)")
        soonest = column(page, 5)
        assert soonest == sorted(soonest)
        page.click("#plan-table th:nth-child(5)")
        assert column(page, 5) == sorted(column(page, 5), reverse=True)
        assert column(page, 5)[-1] > soonest[-1]
        page.click("#more")
        assert len(column(page, 1)) > len(soonest)
        page.fill("#search", asset.lower())
        assert column(page, 1) == [asset]
        page.click("#plan-table .asset")
        assert summary in page.inner_text("#asset-details")
        page.keyboard.press("Escape")
        assert page.pdf().startswith(b"%PDF")


@pytest.fixture(scope="module")
def awkward(tmp_path_factory):
    network = Network(tmp_path_factory.mktemp("awkward"), top='title = "<i>Gas</i>"', sections=CREWS)
    network.add(
        "assets", asset_id=AWKWARD_IDS, asset_class="valve", installed_on="2005-01-01", base="<b>base</b>"
    )
    network.run()
    return network.config


@needs_browser
def test_ids_and_names_stay_text(awkward, tmp_path):
    with opened(awkward, tmp_path) as page:
        assert page.inner_text("h1") == "<i>Gas</i>"
        assert page.locator("td b, i").count() == page.locator(".load td b").count()
        page.fill("#search", "<b>base")
        assert sorted(column(page, 1)) == sorted(AWKWARD_IDS)
        for asset_id in AWKWARD_IDS:
            page.locator("#plan").get_by_role("button", name=asset_id, exact=True).click()
            assert page.inner_text("#asset-name") == asset_id
            assert "<b>base</b>" in page.inner_text("#asset-details")
            page.keyboard.press("Escape")


def test_explain_gives_the_date_its_reason_and_the_fit(awkward):
    text = explain(awkward, "Київ [red]")
    for words in (
        "Київ [red] (valve)",
        "Replacement: overdue since",
        "Replace now: ",
        "Window",
        "95% limits",
        "shape",
        "chance of",
    ):
        assert words in text
    with pytest.raises(PipeplanError, match="007 is not 7"):
        explain(awkward, "7")


def test_the_report_does_not_overwrite_a_file_of_another_kind(awkward):
    with pytest.raises(PipeplanError, match=r"must end in \.html"):
        write_report(awkward, awkward.path)


def test_charts_stop_at_their_share_of_the_page_and_draw_names_as_text():
    effects = pd.DataFrame({"label": [r"$\x$ <b>"], "estimate": 0.9, "lower_95": 0.8, "upper_95": 1.0})
    collector = ChartCollector(bytes_left=100)
    for _ in range(3):
        draw_effects(collector, "caption", effects, "x")
    (chart,) = collector.take()
    assert collector.left_out == 2
    assert r"$\x$ <b>" in ElementTree.fromstring(base64.b64decode(chart.image.partition(",")[2])).itertext()
