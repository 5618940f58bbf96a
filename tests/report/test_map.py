"""The map and an asset's details in a browser, what a large register leaves out, and the GeoJSON export."""

import json

import numpy as np
import pandas as pd
import pytest
import shapely
from pyproj import Transformer

from pipeplan import PipeplanError, read_plan
from pipeplan.report import page as page_module
from pipeplan.report import page_data, shapes
from pipeplan.report.geojson import export_geojson
from pipeplan.report.shapes import geojson_geometries, map_parts
from tests.support.browser import needs_browser, opened
from tests.support.networks import CREWS, Network

# Nine mains run east for 800 m, 100 m apart, with M000 southmost. Nine valves stand 200 m east of their ends.
EAST, NORTH, UTM = 540_000, 4_810_000, "EPSG:32617"
PLACES = f'[sources.assets.place]\ngeometry = "shape"\ncrs = "{UTM}"\n'
COLOUR_AT = """([x, y]) => {
    const canvas = document.querySelector("canvas"), density = canvas.width / canvas.clientWidth;
    const [r, g, b] = canvas.getContext("2d").getImageData(x * density, y * density, 1, 1).data;
    return `rgb(${r}, ${g}, ${b})`;
}"""


@pytest.fixture(scope="module")
def network(tmp_path_factory):
    network = Network(tmp_path_factory.mktemp("places"), mains=9, valves=30, sections=CREWS + PLACES)
    for row in range(9):
        north = NORTH + 100 * row
        network.edit(f"M{row:03}", shape=f"LINESTRING ({EAST} {north}, {EAST + 800} {north})")
        network.edit(f"V{row:03}", shape=f"POINT ({EAST + 1000} {north})")
    network.add("failures", asset_id="M004", failed_on="2024-02-20", cause="<img src=x> dug up")
    network.add("maintenance", asset_id="M004", done_on="2024-02-25", action="inspection")
    network.run()
    return network


@pytest.fixture(scope="module")
def browser_page(network):
    with opened(network.config, network.folder) as page:
        yield page


@pytest.fixture
def page(browser_page):
    browser_page.set_viewport_size({"width": 1366, "height": 768})
    browser_page.reload()
    browser_page.wait_for_selector("#in-view .asset")
    return browser_page


def settle(page):
    page.evaluate("new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))")


def middle(page):
    width, height = page.locator("canvas").evaluate("canvas => [canvas.clientWidth, canvas.clientHeight]")
    return width / 2, height / 2


def clicked_at(page, x, y):
    """Click the map, and return the id of the asset that opens, if any."""
    page.click("canvas", position={"x": x, "y": y})
    asset_id = page.inner_text("#asset-name") if page.is_visible("dialog") else None
    page.keyboard.press("Escape")
    return asset_id


def in_view(page):
    settle(page)
    return page.locator("#in-view .asset").all_text_contents()


@needs_browser
def test_north_is_up_distances_are_true_and_a_click_opens_the_asset_under_it(page):
    x, y = middle(page)
    hundred_metres = (2 * y - 50) / 8
    assert clicked_at(page, x, y) == "M004"
    assert clicked_at(page, x, y - 3 * hundred_metres) == "M007"
    assert clicked_at(page, x + 5 * hundred_metres, y + 2 * hundred_metres) == "V002"
    assert clicked_at(page, x, y + hundred_metres / 2) is None
    assert page.inner_text("#map-count") == "Assets with a place: 18. Without one: 21."


@needs_browser
def test_the_legend_counts_the_assets_and_has_their_colours(page, network):
    page.select_option("#layer", "valve")
    page.select_option("#colour", "due")
    due = network.plan().loc["V000":"V008", "due_on"]
    days = (due - pd.Timestamp("2024-03-01")).dt.days
    labels = ["Overdue", "Within 30 days", "Within 90 days", "Within a year", "Later"]
    bands = pd.cut(days, [-np.inf, 0, 30, 90, 365, np.inf], right=False, labels=labels).astype(str)
    legend = dict(line.split("\t") for line in page.locator("#legend tr").all_inner_texts())
    assert len(legend) > 1 and legend == bands.value_counts().astype(str).to_dict()
    assert in_view(page)[0] == due.idxmin()
    swatch = page.locator("#legend tr", has_text=bands["V004"]).locator(".swatch")
    assert page.evaluate(COLOUR_AT, middle(page)) == swatch.evaluate("swatch => swatch.style.background")

    page.select_option("#layer", "main")
    page.select_option("#colour", "failures")
    risk = network.view("current_risk", asset_class="main").set_index("asset_id")["expected_failures_12m"]
    assert in_view(page)[:3] == risk.nlargest(3).index.tolist()


@needs_browser
def test_the_map_zooms_and_pans_by_mouse_and_by_keyboard(page):
    x, y = middle(page)
    for _ in range(4):
        page.click("#zoom-in")
    assert in_view(page) == ["M004"]
    page.click("#zoom-all")
    assert len(in_view(page)) == 8

    page.hover("canvas")
    box = page.locator("canvas").bounding_box()
    page.mouse.down()
    page.mouse.move(box["x"] + x, box["y"] + y + (2 * y - 50) / 4, steps=3)
    page.mouse.up()
    assert not page.is_visible("dialog")
    assert clicked_at(page, x, y) == "M006"

    page.click("#zoom-all")
    page.focus("canvas")
    for key in ("ArrowDown", "Enter"):
        page.keyboard.press(key)
    assert page.inner_text("#asset-name") == "M003"
    page.keyboard.press("Escape")
    for key in "++++":
        page.keyboard.press(key)
    assert len(in_view(page)) <= 1


@needs_browser
def test_an_assets_details_have_its_jobs_and_history_and_lead_to_the_map(page, network):
    job = network.plan().loc["M004"]
    page.fill("#search", "M004")
    page.press("#plan-table .asset", "Enter")
    details = page.locator("#asset-details")
    assert job["summary"] in details.inner_text() and job["reason"] not in details.inner_text()
    details.locator("article summary").press("Enter")
    assert job["reason"] in details.inner_text() and str(job["due_on"].date()) in details.inner_text()
    history = details.locator("table").last.locator("tr").all_inner_texts()
    assert history[:2] == ["2024-02-25\tInspection", "2024-02-20\tFailure, <img src=x> dug up"]
    assert len(history) == 1 + (network.tables["failures"]["asset_id"] == "M004").sum()
    page.click("#locate")
    settle(page)
    assert page.inner_text("#map-tip").startswith("M004") and clicked_at(page, *middle(page)) == "M004"


@needs_browser
def test_the_three_questions_fit_the_first_screen_and_a_phone_needs_no_sideways_scrolling(page):
    for section in ("#due", "#risk", "#changed"):
        box = page.locator(section).bounding_box()
        assert box["y"] + box["height"] <= 768
    link = page.locator("#due [data-urgency]").first
    total = link.inner_text().split(" of ")[1]
    link.click()
    assert page.inner_text("#matches").endswith(f" of {total} rows")
    page.set_viewport_size({"width": 360, "height": 740})
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    assert page.evaluate("[...document.querySelectorAll('#due, #plan')].every(s => s.scrollWidth < 360)")


@pytest.mark.exhaustive
def test_a_page_that_cannot_hold_every_asset_keeps_those_it_names_and_says_so(network, tmp_path, monkeypatch):
    def written():
        page_module.write_report(network.config, tmp_path / "report.html")
        return (tmp_path / "report.html").read_bytes()

    packed = []
    monkeypatch.setattr(
        page_data, "_packed", lambda data: packed.append(data) or json.dumps(data).encode().hex()
    )
    whole = written()
    assert b"To stay small" not in whole
    monkeypatch.setattr(page_module, "_PAGE_BYTES", len(whole) - 15_000)
    cut = written()
    rows, details = packed[-2:]
    kept = {asset["id"] for asset in details["assets"]}
    assert len(cut) < len(whole) - 14_000 and f"holds {len(kept)} of the 39 assets".encode() in cut
    assert 10 < len(kept) < 39 and {row[0] for row in rows} == kept
    assert {each.partition(b"<")[0].decode() for each in cut.split(b'<button class="asset">')[1:]} <= kept
    assert len(details["grid"]["cells"]) == 18


@pytest.mark.exhaustive
def test_postgres_gives_a_map_of_a_register_over_the_limit(tmp_path, postgres_url, monkeypatch):
    network = Network(tmp_path, postgres_url, mains=0, valves=12, sections=PLACES)
    network.tables["assets"]["shape"] = [f"POINT ({EAST + 100 * step} {NORTH})" for step in range(12)]
    network.run()
    packed = []
    monkeypatch.setattr(page_data, "MOST_ASSETS", 10)
    monkeypatch.setattr(page_data, "_packed", lambda data: packed.append(data) or "")
    page_module.write_report(network.config, tmp_path / "report.html")
    assert sum("shape" in asset for asset in packed[-1]["assets"]) == 10
    assert len(packed[-1]["grid"]["cells"]) == 12
    assert export_geojson(network.config, read_plan(network.config), tmp_path / "plan.geojson") == 0


def test_every_kind_of_shape_becomes_points_and_lines():
    wkt = [
        "POINT (1 2)",
        "MULTILINESTRING ((0 0, 0.5 0, 1 0), (2 2, 2 1))",
        "GEOMETRYCOLLECTION (MULTIPOINT (3 3), POLYGON ((0 0, 1 0, 0 1, 0 0)))",
    ]
    degrees = [[[step / 1e5 for step in part] for part in shape] for shape in map_parts(pd.Series(wkt))]
    assert degrees == [[[1, 2]], [[0, 0, 1, 0], [2, 2, 0, -1]], [[3, 3], [0, 0, 1, 0, -1, 1, 0, -1]]]
    assert map_parts(pd.Series([], dtype=object)) == []


def test_plain_points_and_lines_come_out_the_same_without_the_gis_extra(monkeypatch):
    wkt = pd.Series(["POINT (-80.5 43.4)", "LINESTRING (-80.5 43.4, -80.51 43.4, -80.51 43.4212345)"])
    with_extra = map_parts(wkt), list(map(json.loads, geojson_geometries(wkt)))
    monkeypatch.setattr(shapes, "has_gis", lambda: False)
    assert (map_parts(wkt), list(map(json.loads, geojson_geometries(wkt)))) == with_extra


@pytest.mark.exhaustive
def test_a_gis_reads_the_geojson_in_degrees_with_the_plans_dates(network, command, tmp_path):
    import pyogrio

    file = tmp_path / "plan.geojson"
    said = command("plan", "--config", network.write(), "--out", file).stdout
    assert "Wrote 39 rows" in said and "21 of them have no geometry" in said
    about, _, wkb, columns = pyogrio.raw.read(file)
    rows = pd.DataFrame(dict(zip(about["fields"], columns, strict=True))).assign(shape=shapely.from_wkb(wkb))
    rows, plan = rows.set_index("asset_id").sort_index(), network.plan()
    assert about["crs"] == "EPSG:4326"
    place = Transformer.from_crs(UTM, 4326, always_xy=True).transform(EAST + 1000, NORTH + 200)
    assert rows["shape"]["V002"].coords[0] == pytest.approx(place, abs=1e-6)
    assert rows["due_on"].tolist() == plan["due_on"].tolist()
    assert rows["summary"].tolist() == plan["summary"].tolist()
    risk = network.view("current_risk").set_index("asset_id").sort_index()
    assert rows["expected_failures_12m"].tolist() == pytest.approx(risk["expected_failures_12m"].tolist())

    assert export_geojson(network.config, read_plan(network.config).head(0), file) == 0
    assert json.loads(file.read_text()) == {"type": "FeatureCollection", "features": []}


@pytest.mark.exhaustive
def test_geojson_is_refused_where_no_asset_has_a_place(tmp_path):
    network = Network(tmp_path, mains=0, valves=6)
    network.run()
    with pytest.raises(PipeplanError, match="No asset has a place"):
        export_geojson(network.config, read_plan(network.config), tmp_path / "plan.geojson")
    assert not (tmp_path / "plan.geojson").exists()
