"""The corrosion policy, from a small hand-made line to the published plan, risk, calendar and report."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

import pipeplan
from pipeplan.errors import ConfigError
from tests.support.operators import execute

JOINTS = np.cumsum(np.random.default_rng(0).uniform(8, 13, 60))
HEADER = "asset_id,inspected_on,distance_m,kind,depth_pct,length_mm,clock,wall_mm\n"
REGISTER = "asset_id,asset_class,installed_on,length_m,diameter_mm,smys_mpa,maop_mpa\n"
DAY = date(2020, 6, 1)


class Trunk:
    """A project with one line, whose wall is 10 mm thick."""

    def __init__(self, folder, policy="growth_mm_per_year = 0.2", more="", database="sqlite:///plan.db"):
        self.folder, self.rows = folder, []
        self.write("assets", REGISTER + "L,line,,9000,600,450,8\n")
        self.write("maintenance", "asset_id,done_on,action,job_id\n")
        sources = "".join(
            f'sources.{name}.file = "{name}.csv"\n' for name in ("assets", "features", "maintenance")
        )
        text = f'database = "{database}"\n{sources}{more}\n[classes.line.policies.corrosion]\n{policy}\n'
        (folder / "pipeplan.toml").write_text(text)
        self.config = pipeplan.load_config(folder / "pipeplan.toml")

    def write(self, table, text):
        (self.folder / f"{table}.csv").write_text(text)

    def inspect(self, day, *defects, welds=JOINTS):
        """Add a run. Each defect is its distance, depth and length."""
        self.rows += [f"L,{day},{weld},weld,,,,10" for weld in welds]
        self.rows += [f"L,{day},{at},metal_loss,{depth},{length},6," for at, depth, length in defects]

    def repair(self, day, start, end):
        self.rows += [f"L,{day},{start},repair_start,,,,", f"L,{day},{end},repair_end,,,,"]

    def run(self, as_of=DAY):
        self.write("features", HEADER + "\n".join(self.rows))
        self.summary = pipeplan.run(self.config, as_of, direct=True)
        self.plan = self.view("current_plan").set_index("action")
        return self.view("current_defects").set_index("distance_m")

    def view(self, name):
        return pipeplan.read_view(self.config, name)


def test_a_line_is_planned_from_its_defects_to_its_report_and_holds_still(tmp_path):
    line = Trunk(
        tmp_path, "growth_mm_per_year = 0.2\nconfidence = 0.5\nfailure_cost = 1e6", 'report = "plan.html"'
    )
    line.inspect(
        "2020-01-01", (50, 85, 20), (52, 30, 20), (150, 55, 900), (250, 70, 20), (350, 90, 20), (450, 12, 20)
    )
    line.repair("2020-01-01", 349, 351)
    defects = line.run()
    assert defects.index[defects["past_limit"]].tolist() == [50, 150]  # by depth, and by pressure
    assert (defects["due_on"][[50, 150]] == "2020-01-01").all()
    assert defects["repaired"][350] and pd.isna(defects["due_on"][350])
    # 10% of the wall is left to lose, at 2% a year.
    assert abs((defects["due_on"][250] - pd.Timestamp("2025-01-01")).days) < 200
    assert defects["limit_low_on"][250] < defects["due_on"][250] < defects["limit_high_on"][250]
    assert defects["dig_at_m"].dropna().to_dict() == {50: 50, 52: 50, 150: 150, 250: 250}
    assert line.plan["due_on"].to_dict() == {
        "dig": pd.Timestamp("2020-01-01"),
        "inspection": pd.Timestamp("2026-12-31"),
    }
    assert "config's rate of 0.2 mm a year is assumed" in line.plan["reason"]["dig"]
    assert "2 defects are past a limit" in line.summary.text().splitlines()[1]
    assert line.plan["summary"].to_dict() == {
        "dig": "Dig now: a defect of 55% of the wall at 150.0 m is past its pressure limit; "
        "3 digs are planned",
        "inspection": "Inspect: runs are at most 7 years apart, counted from the run of 2020-01-01",
    }
    assert "left out as mended: 1, of which the deepest at 350.0 m" in line.plan["reason"]["dig"]
    page = (tmp_path / "plan.html").read_text()
    assert (
        page.index("2 defects are past a limit") < page.index('class="tiles"') < page.index("Inspected lines")
    )

    (risk,), (cause,) = (
        line.view(name).to_dict("records") for name in ("current_risk", "current_risk_by_cause")
    )
    chances = defects["failure_probability_12m"]
    assert risk["failure_probability_12m"] == pytest.approx(1 - (1 - chances).prod()) and chances.max() > 1e-3
    assert (cause["cause"], cause["expected_cost_12m"]) == ("corrosion", pytest.approx(1e6 * chances.sum()))

    later = line.run(date(2021, 6, 1))
    assert line.summary.dates_moved == 0
    pd.testing.assert_series_equal(later["due_on"], defects["due_on"])
    assert later["depth_now_pct"][250] == pytest.approx(defects["depth_now_pct"][250] + 2, abs=0.3)


def test_digs_are_jobs_that_a_recorded_repair_or_a_closed_job_ends(tmp_path):
    line = Trunk(tmp_path)
    line.inspect("2020-01-01", (50, 85, 20), (150, 82, 20), (152, 20, 20), (250, 66, 20))
    line.run()
    jobs = line.view("current_jobs").query("action == 'dig'").sort_values("turn")
    assert (jobs["due_on"] == "2020-01-01").sum() == 2
    assert line.view("current_forecast")["jobs"].sum() == 4  # three digs and a run
    closed = jobs["job_id"][jobs["description"].str.contains("from 150.00 to 152.02 m")].item()
    line.write("maintenance", f"asset_id,done_on,action,job_id\nL,2020-06-02,dig,{closed}\n")
    line.repair("2020-06-03", 49.5, 51)
    defects = line.run(date(2020, 6, 5))
    assert defects["repaired"].tolist() == [True, True, True, False]
    assert line.plan["due_on"]["dig"] == line.plan["latest_on"]["dig"] == defects["due_on"][250]
    assert "URGENT" not in line.summary.text()


@pytest.mark.exhaustive
def test_a_closed_dig_mends_only_what_was_on_its_order(tmp_path):
    line = Trunk(tmp_path)
    line.inspect("2020-01-01", (50, 85, 20), (70, 82, 20), (250, 83, 20))
    line.run()
    jobs, rows = line.view("current_jobs").query("action == 'dig'"), line.rows
    closed = jobs["job_id"][jobs["description"].str.contains("from 50.00")].item()
    line = Trunk(tmp_path, "dig_length_m = 100")
    line.rows = rows
    line.inspect("2020-04-01", (53, 81, 20))
    line.write(
        "maintenance", f"asset_id,done_on,action,job_id\nL,2020-06-02,dig,{closed}\nL,2020-06-03,dig,\n"
    )
    assert line.run(date(2020, 6, 5))["repaired"].to_dict() == {50: True, 53: False, 70: False, 250: False}
    assert any("1 of its digs in maintenance have no job_id" in text for text in line.summary.warnings)


@pytest.mark.exhaustive
def test_a_deep_reading_is_acted_on_although_nothing_else_grew(tmp_path):
    line = Trunk(tmp_path, "")
    steady = [(10.0 * n + 5, 15 + n % 9, 20) for n in range(1, 50)]
    line.inspect("2012-01-01", *steady, (550, 12, 20), (560, 60, 20))
    line.inspect("2020-01-01", *steady, (550, 81, 20), (570, 76, 20))
    defects = line.run()
    assert defects["previous_distance_m"].dropna().to_dict() == {
        at: at for at in [*(row[0] for row in steady), 550]
    }
    assert defects["past_limit"][550] and defects["due_on"][570] < pd.Timestamp("2022-01-01")
    assert not (defects["due_on"].drop([550, 570]) < "2040-01-01").any()
    assert any("check the deepest, of 60% at 560.0 m" in warning for warning in line.summary.warnings)
    assert "50 defects are matched, 1 new and 1 lost" in line.plan["reason"]["inspection"]


@pytest.mark.exhaustive
def test_a_run_of_part_of_the_line_clears_no_defect_of_the_rest(tmp_path):
    line = Trunk(tmp_path)
    line.inspect("2016-01-01", (50, 20, 20), (500, 85, 20))
    line.inspect("2020-01-01", (50, 25, 20), welds=JOINTS[:25])
    defects = line.run()
    assert defects["due_on"][500] == defects["inspected_on"][500] == pd.Timestamp("2016-01-01")
    assert line.plan["due_on"]["inspection"].year == 2022


@pytest.mark.exhaustive
def test_what_cannot_be_assessed_is_said(tmp_path):
    line = Trunk(tmp_path)
    line.write(
        "assets",
        "asset_id,asset_class,diameter_mm,smys_mpa,maop_mpa\nL,line,600,450,1160\nM,line,600,450,8\n",
    )
    line.inspect("2020-01-01", (50, 85, 20), (60, "", 20))
    line.rows.append("L,2020-01-01,45,repair_start,,,,")
    defects = line.run()
    assert defects["past_limit"].tolist() == [True, False] and defects["pressure_ratio"].isna().all()
    warnings = " ".join(line.summary.warnings)
    for words in ("maop_mpa of 1160", "NOT by pressure", "no depth", "lack their other end"):
        assert words in warnings
    uninspected = line.plan.query("asset_id == 'M'")
    assert (uninspected["due_on"]["inspection"] - pd.Timestamp(DAY)).days <= 1
    assert pd.isna(uninspected["due_on"]["dig"])


@pytest.mark.exhaustive
def test_corrosion_joins_the_causes_of_a_prior(tmp_path):
    line = Trunk(tmp_path, more='[classes.line]\nprior = "us_gas_transmission"')
    line.write("assets", REGISTER + "".join(f"{name},line,1990-01-01,9000,600,450,8\n" for name in "LM"))
    line.inspect("2020-01-01", (50, 95, 20))
    defects = line.run()
    causes = line.view("current_risk_by_cause").pivot(
        index="cause", columns="asset_id", values="expected_failures_12m"
    )
    assert causes["L"]["corrosion"] == pytest.approx(defects["failure_probability_12m"].sum())
    others = causes.drop("corrosion")
    assert others["L"].sum() == pytest.approx(causes["M"].sum() - causes["M"].fillna(0)["corrosion"])
    totals = line.view("current_risk").set_index("asset_id")["expected_failures_12m"]
    np.testing.assert_allclose(causes.sum(), totals[["L", "M"]])


@pytest.mark.exhaustive
def test_a_line_in_our_own_tables_has_its_digs_booked_and_closed_on_one_day(tmp_path, database_url):
    path = tmp_path / "pipeplan.toml"
    policy = "[classes.line.policies.corrosion]\ndig_hours = 16\ndig_cost = 100"
    path.write_text(f'database = "{database_url}"\ncalendar.crews_without_base = 1\n{policy}')
    config = pipeplan.load_config(path)
    pipeplan.run(config, DAY, direct=True)
    columns = "asset_id, inspected_on, distance_m, kind, depth_pct, length_mm, wall_mm"
    execute(
        database_url,
        "INSERT INTO assets (asset_id, asset_class, diameter_mm, smys_mpa, maop_mpa) "
        "VALUES ('L', 'line', 609.6, 448, 8)",
        *(
            f"INSERT INTO features ({columns}) VALUES ('L', '2020-05-01', {at}, 'metal_loss', 85, 20, 9)"
            for at in (5, 99)
        ),
    )
    assert "2 defects are past a limit" in pipeplan.run(config, DAY, direct=True).past_limit
    digs = pipeplan.read_view(config, "current_jobs").query("action == 'dig'")
    assert sorted(digs["scheduled_on"]) == list(pd.to_datetime(["2020-06-01", "2020-06-03"]))
    assert pipeplan.read_view(config, "current_forecast")["work_cost"].sum() == 200
    pipeplan.write_report(config, tmp_path / "plan.html")
    for job_id in digs["job_id"]:
        row = f"('L', '2020-06-04', 'dig', '{job_id}')"
        execute(database_url, f"INSERT INTO maintenance (asset_id, done_on, action, job_id) VALUES {row}")
    assert not pipeplan.run(config, date(2020, 6, 5), direct=True).past_limit
    assert execute(database_url, "SELECT count(*) FROM current_defects WHERE repaired") == [(2,)]
    assert execute(database_url, "SELECT due_on FROM current_plan WHERE action = 'dig'") == [(None,)]


def test_the_register_must_describe_the_line(tmp_path):
    line = Trunk(tmp_path)
    line.write("assets", "asset_id,asset_class,diameter_mm\nL,line,600\n")
    with pytest.raises(ConfigError, match="no column maop_mpa"):
        line.run()
