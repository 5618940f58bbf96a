"""Whole runs tell a receiver on loopback of failures, recoveries and urgent work, once each."""

import json
import logging
import re
from datetime import date, timedelta

import pytest
from typer.testing import CliRunner

import pipeplan
from pipeplan.cli import build_app
from pipeplan.config.loader import salvage_alerts
from pipeplan.errors import DataError, PipeplanError
from pipeplan.nightly import run as nightly_run
from pipeplan.nightly.alerts.notifier import Notifier
from pipeplan.nightly.guards import GuardError
from tests.support.databases import postgres_when_exhaustive
from tests.support.networks import Network, night
from tests.support.prefect_servers import dead_port
from tests.support.receivers import TOKEN

DUTIES = """
[[duties]]
name = "survey"
classes = ["main"]
times_per_year = 1
within_months = 15
[findings]
within_days = { 1 = 0, 2 = 3 }
"""
LIMITS = """
[classes.line.policies.corrosion]
growth_mm_per_year = 0.2
[classes.pump.policies.performance_drift.limits]
vibration = { max = 7.1 }
"""


def small_network(folder, sections, database=None, mains=4):
    network = Network(folder, database, mains=mains, valves=0, sections=sections)
    network.classes = ""
    del network.tables["failures"]
    return network


def fail(network, number=0, missing="assets.csv"):
    config = network.config
    (network.folder / missing).unlink()
    with pytest.raises(DataError):
        pipeplan.run(config, night(number), direct=True)


def invoke(network, *arguments):
    return CliRunner().invoke(build_app(), [*arguments, "--config", str(network.write())])


def test_a_failure_is_told_once_for_each_cause_and_then_its_end(tmp_path, receiver):
    network = small_network(tmp_path, receiver.section())
    network.run()
    assert (receiver.take(), receiver.heartbeats) == ([], 1)
    fail(network, 1)
    fail(network, 2)
    (alert,) = receiver.take()
    assert alert["title"].endswith("run 2 as of 2024-03-02 failed") and alert["type"] == "failure"
    assert "There is no file" in alert["message"] and "assets.csv" in alert["message"]

    whole = network.tables["assets"]
    network.tables["assets"] = whole.head(0)
    with pytest.raises(GuardError):
        network.run(3)
    assert (receiver.subjects(), receiver.heartbeats) == (["run 4 as of 2024-03-04 was stopped"], 1)

    network.tables["assets"] = whole
    network.run(4)
    network.run(5)
    (alert,) = receiver.take()
    assert alert["type"] == "success" and "Run 5 published" in alert["message"]
    assert receiver.heartbeats == 3
    fail(network, 6)
    assert receiver.subjects() == ["run 7 as of 2024-03-07 failed"]


def test_a_failure_of_our_own_database_is_told_once_and_without_its_password(tmp_path, receiver):
    with dead_port() as port:
        url = f"postgresql://ann:hunter2@127.0.0.1:{port}/plans"
        network = small_network(tmp_path, receiver.section() + "[guards]\nconnection_retries = 0", url)
        for _ in range(2):
            with pytest.raises(PipeplanError):
                network.run()
    (alert,) = receiver.take()
    assert f"127.0.0.1:{port}/plans" in alert["message"] and "hunter2" not in str(alert)
    network.database = "sqlite:///plans.db"
    network.run()
    assert receiver.subjects() == ["recovered"]


def test_an_interrupt_after_the_commit_is_no_failed_night(tmp_path, receiver, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    network = small_network(tmp_path, receiver.section())
    for step, subjects in (("report", []), ("execute", ["run 2 as of 2024-03-01 was stopped"])):
        monkeypatch.setattr(nightly_run._NightlyRun, step, interrupt)
        with pytest.raises(KeyboardInterrupt):
            network.run()
        assert receiver.subjects() == subjects


@postgres_when_exhaustive
def test_each_deadline_is_told_once_at_risk_and_once_missed(tmp_path, receiver, database_url):
    network = small_network(tmp_path, DUTIES + receiver.section(), database_url)
    network.add(
        "maintenance", asset_id=["M000", "M001"], done_on=["2022-12-10", "2023-06-01"], action="survey"
    )
    network.add("holds", asset_id="M001", not_before="2024-10-01")
    network.add("findings", asset_id=["M002", "M003"], found_on=["2024-02-29", "2024-02-27"], grade=[1, 2])
    network.run()
    (alert,) = receiver.take()
    assert alert["title"].endswith(
        "1 finding due at once, 1 legal deadline missed, 2 legal deadlines at risk"
    )
    for line in (
        "M002 repair (grade 1, found on 2024-02-29)",
        "M000 survey: the deadline was 2023-12-31",
        "M001 survey, by 2024-09-01: a hold runs past the deadline",
    ):
        assert line in alert["message"]
    network.run(0)
    assert receiver.take() == []

    network.add("findings", asset_id="M002", found_on="2024-02-29", grade=1)  # a second leak of that day
    network.run(1)
    (alert,) = receiver.take()
    assert alert["title"].endswith(": 1 finding due at once, 1 legal deadline missed")
    assert "M003 repair" in alert["message"] and "M000" not in alert["message"]
    assert "besides 1 reported before" in alert["message"]

    assert invoke(network, "status").exit_code == 0
    strict = invoke(network, "status", "--fail-on-missed", "--json")
    assert strict.exit_code == 1 and "M000 survey" in json.loads(strict.stdout)["problems"][0]


@pytest.mark.exhaustive
def test_thousands_of_deadlines_make_one_short_message(tmp_path, receiver):
    network = small_network(tmp_path, DUTIES + receiver.section(), mains=2000)
    network.add(
        "maintenance", asset_id=network.tables["assets"]["asset_id"], done_on="2022-01-10", action="survey"
    )
    network.run()
    (alert,) = receiver.take()
    assert alert["title"].endswith("2,000 legal deadlines missed")
    assert "1,990 more in current_compliance" in alert["message"] and len(alert["message"]) < 1000


@pytest.mark.exhaustive
def test_a_defect_or_a_reading_past_its_limit_is_told_once(tmp_path, receiver, database_url):
    network = small_network(tmp_path, LIMITS + receiver.section(), database_url, mains=2)
    network.edit("M000", asset_class="line", diameter_mm=600, smys_mpa=450, maop_mpa=8)
    network.edit("M001", asset_class="pump")
    inspection = {"asset_id": "M000", "inspected_on": "2024-01-01", "wall_mm": 10}
    network.add("features", **inspection, kind="weld", distance_m=[0, 12, 25, 36])
    losses = {"distance_m": [5, 15, 30], "depth_pct": [85, 20, 79], "length_mm": 20, "clock": 6}
    network.add("features", **inspection, kind="metal_loss", **losses)
    network.add("readings", asset_id="M001", measured_at=["2024-01-01", "2024-02-01"], vibration=[3, 8.5])
    network.run()
    (alert,) = receiver.take()
    assert alert["title"].endswith("2 defects due at once, 1 reading past the limit")
    assert re.search(r"M000 at 5.0 m .* 85% of the wall on 2024-01-01, past its limit", alert["message"])
    assert re.search(r"M001 service: .*8\.5", alert["message"])
    network.add("readings", asset_id="M001", measured_at="2024-03-05", vibration=9)
    network.run(10)
    assert receiver.take() == []
    network.add("readings", asset_id="M001", measured_at=["2024-03-12", "2024-03-15"], vibration=[3, 9])
    network.run(20)
    assert receiver.subjects() == ["1 reading past the limit"]


def test_an_alert_that_is_not_sent_only_warns_and_is_sent_next_time(tmp_path, receiver, caplog):
    caplog.set_level(logging.DEBUG)
    urls = receiver.url("a"), receiver.url("b"), f"nonsense://{TOKEN}", "${NO_SUCH_ALERT_URL}"
    network = small_network(tmp_path, DUTIES + receiver.section(*urls))
    network.add("findings", asset_id="M002", found_on="2024-02-29", grade=1)
    receiver.refused = {"b", "beat"}
    warnings = network.run().warnings
    assert [alert["path"] for alert in receiver.take()] == ["a"]
    for pattern in ("URL 2 .*503", "URL 3 .*cannot use", "URL 4 .*NO_SUCH_ALERT_URL", "heartbeat_url .*503"):
        assert re.search(pattern, "\n".join(warnings))
    assert pipeplan.check_health(network.config, 26).published.warnings == warnings

    fail(network, 1)
    receiver.refused = set()
    network.run(2)
    told = [(alert["path"], alert["type"]) for alert in receiver.take()]
    assert told == [("a", "failure"), ("a", "success"), ("b", "success"), ("b", "warning")]
    (ledger,) = tmp_path.glob(".pipeplan-alerts.json")
    stored = [network.sql("SELECT * FROM runs"), ledger.read_text(), repr(network.config), caplog.text]
    assert TOKEN.lower() not in str(stored).lower()


def test_a_receiver_that_never_answers_and_a_ledger_that_cannot_be_written_only_warn(tmp_path, receiver):
    more = 'digest = true\ntimeout_seconds = 0.3\nledger = "assets.csv/sent.json"'
    network = small_network(tmp_path, receiver.section(receiver.url(query="?rto=600"), more=more))
    Notifier.of(network.config, print).receivers[0].service()  # loading Apprise takes longer than that
    receiver.silent = {"a"}
    warnings = "\n".join(network.run().warnings)
    assert "alerts.timeout_seconds (0.3 s)" in warnings and "Alerts will be repeated" in warnings


def test_the_digest_comes_once_a_day_and_other_days_send_nothing(tmp_path, receiver, monkeypatch):
    network = small_network(tmp_path, DUTIES + receiver.section(more="digest = true"))
    network.run(5)
    network.run(5)
    (alert,) = receiver.take()
    assert alert["title"].endswith("the plan as of 2024-03-06") and "Run 1: 0 overdue" in alert["message"]
    fail(network, 7)
    assert (len(receiver.take()), receiver.heartbeats) == (1, 2)

    ahead = (date.today() + timedelta(days=400) - night(0)).days
    for number in (6, ahead):  # neither a recovery, nor deadlines that are missed only in a preview
        assert "sends no alerts" in network.run(number).warnings[0]
    monkeypatch.setenv("PIPEPLAN_ALERTS", "off")
    network.run(7)
    assert (receiver.take(), receiver.heartbeats) == ([], 2)
    monkeypatch.delenv("PIPEPLAN_ALERTS")
    network.run(8)
    assert receiver.subjects() == ["recovered", "the plan as of 2024-03-09"]


def test_users_text_stays_text(tmp_path, receiver, mail_server):
    name = "<b>Т-1</b> *x* [y](http://z) @everyone <!channel> <@U1>"
    urls = [receiver.url(kind, f"?format={kind}") for kind in ("html", "markdown", "text")]
    urls.append(f"mmost://{receiver.address}/z{TOKEN}")
    urls.append(
        f"mailto://127.0.0.1:{mail_server.server_address[1]}?from=a@example.org&to=b@example.org&format=html"
    )
    network = small_network(tmp_path, DUTIES + receiver.section(*urls))
    network.top = 'title = "<i>Газ</i> @here"'
    network.tables["assets"].loc[0, "asset_id"] = name
    network.add("findings", asset_id=name, found_on="2024-02-29", grade=1)
    assert "alert" not in str(network.run().warnings)
    html, markdown, text, chat = alerts = receiver.take()
    assert name in text["message"].replace("\u200b", "")
    assert "&lt;b&gt;Т-1" in html["message"] and "<b>" not in html["message"]
    assert r"\*x\* \[y\]" in markdown["message"]
    assert "Т" in chat["text"] and "Газ" in text["title"]
    assert not re.search(r"@everyone|@here|<!|<@|\]\(|<i>", str(alerts))
    (mail,) = mail_server.mails
    assert "&lt;b&gt;Т-1" in mail.get_body(["html"]).get_content() and "Газ" in mail["subject"]


def test_the_command_checks_each_url_and_sends_a_test(tmp_path, receiver, monkeypatch):
    monkeypatch.setenv("ALERT_URL", receiver.url())
    network = small_network(tmp_path, receiver.section("${ALERT_URL}", receiver.url("b")))
    assert invoke(network, "alerts").exit_code == 0 and receiver.take() == []
    assert invoke(network, "alerts", "--test").exit_code == 0
    assert (receiver.subjects(), receiver.heartbeats) == (["a test"] * 2, 1)
    receiver.refused = {"b"}
    done = invoke(network, "alerts", "--test")
    assert done.exit_code == 1 and "URL 2 of alerts.urls: failed" in done.stdout and TOKEN not in done.stdout


@pytest.mark.parametrize(
    "text",
    [
        'oops = 1\n[alerts]\nurls = ["x://y"]\ndigets = true\ntimeout_seconds = "long"',
        'database = \n[alerts]\nurls = [\n  "x://y",\n]\n[guards\n',
        'alerts.urls = "x://y"\nguards = 3',
    ],
)
def test_the_alerts_of_a_broken_config_are_still_read(tmp_path, text):
    (tmp_path / "broken.toml").write_text(text)
    assert [url.get_secret_value() for url in salvage_alerts(tmp_path / "broken.toml").urls] == ["x://y"]
