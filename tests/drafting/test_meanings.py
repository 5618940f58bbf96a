"""The draft asks to confirm guesses that would change the plan without a single row being rejected."""

import re
from datetime import date

import pytest

from pipeplan.config import load_config
from pipeplan.drafting.codes import action_of, kind_of
from pipeplan.drafting.draft import write_config
from pipeplan.ingest.ingestion import read_records

AS_OF = date(2023, 1, 10)
PIPES = "pipe_id,installed,length_m\nP1,1980,100\nP2,1990,200\n"


def drafted(folder, **tables):
    """Return the config and its CONFIRM lines, each of which must be both on screen and in the file."""
    for name, text in {"pipes": PIPES, **tables}.items():
        (folder / f"{name}.csv").write_text(text, encoding="utf-8")
    path = folder / "pipeplan.toml"
    findings = write_config(path, [str(folder)], lambda question: question.answer(question.guess)).findings
    doubts = [line.removeprefix("  Confirm: ") for line in findings if line.startswith("  Confirm: ")]
    unwrapped = path.read_text(encoding="utf-8").replace("\n# ", " ")
    assert all(f"CONFIRM: {doubt}" in unwrapped for doubt in doubts)
    return load_config(path), "\n".join(doubts)


def log(header, *codes):
    rows = [f"P1,{2010 + n}-03-25,{code}\n" for n, code in enumerate(codes)]
    return "".join([f"pipe_id,date,{header}\n", *rows])


@pytest.mark.parametrize(
    ("header", "codes", "kinds"),
    [
        ("Result", ["Leak", "False alarm", "Prevented"], ["occurred", "false_alarm", "prevented"]),
        ("Вид", ["Хибне спрацювання", "Аварія", "Попереджено"], ["false_alarm", "occurred", "prevented"]),
        ("Outcome", ["No leak found", "Found on survey"], ["false_alarm", "found"]),
        ("Event Type", ["L", "X"], ["occurred", "occurred"]),
        ("kind", ["MAIN", "prevented"], ["occurred", "prevented"]),
    ],
)
def test_kinds_of_failure(tmp_path, header, codes, kinds):
    config, doubts = drafted(tmp_path, breaks=log(header, *codes))
    assert read_records(config, AS_OF).failures["kind"].tolist() == kinds
    assert f"'{header}' was taken for the kind of failure" in doubts


def test_what_broke_is_not_a_kind(tmp_path):
    config, doubts = drafted(tmp_path, breaks=log("BREAK_TYPE", "MAIN", "SERVICE"))
    assert config.sources.failures.columns == {"asset_id": "pipe_id", "failed_on": "date"}
    assert (config.sources.maintenance, doubts) == (None, "")


@pytest.mark.parametrize("code", ["Not found", "Не виявлено", "Foundation", "Preventive", "FALSE"])
def test_words_that_only_look_like_a_kind(code):
    assert kind_of(code) is None


@pytest.mark.parametrize("code", ["Replace marker sign", "Valve seal replacement", "Заміна прокладки"])
def test_replacing_a_part_is_service(code):
    assert action_of(code) == "service"


def test_every_guess_that_resets_an_asset_is_to_be_confirmed(tmp_path):
    actions = {
        "Anode replacement": "service",
        "Replace main": "replacement",
        "Заміна ділянки": "replacement",
        "Капремонт": "overhaul",
    }
    config, doubts = drafted(tmp_path, work=log("Activity", *actions))
    assert config.sources.maintenance.codes == {"action": actions}
    assert "'Anode replacement' was taken for service on a part" in doubts
    for code in ("Replace main", "Заміна ділянки"):
        assert f"'{code}' was taken for replacement, which resets the asset's age" in doubts
    assert "'Капремонт' was taken for overhaul, which resets the asset's time since overhaul" in doubts


def test_retired_assets_with_a_date_need_no_advice(tmp_path):
    pipes = "pipe_id,installed,retired,status\nP1,1980,2015-03-25,Abandoned\nP2,1990,,Active\n"
    config, doubts = drafted(tmp_path, pipes=pipes, breaks=log("asset status", "Abandoned"))
    assert (config.sources.assets.columns["retired_on"], doubts) == ("retired", "")


@pytest.mark.parametrize(
    "pipes",
    [
        "pipe_id,installed,status\nP1,1980,Abandoned\nP2,1990,Active\n",
        "pipe_id,installed,retired,status\nP1,1980,2015-03-25,Abandoned\nP2,1990,,Abandoned\n",
    ],
)
def test_retired_assets_without_a_date_cost_something_either_way(tmp_path, pipes):
    _, doubts = drafted(tmp_path, pipes=pipes)
    assert "no retirement date in 1 of 2 rows. Kept, these assets get planned work" in doubts
    assert "Left out, their failures are rejected" in doubts
    assert "drop" not in doubts


@pytest.mark.parametrize(("name", "dated"), [("work_orders", "completed"), ("export", "reported")])
def test_one_table_of_failures_and_maintenance(tmp_path, name, dated):
    orders = log(
        "wo_type,status", "LEAK,CLOSED", "Leak survey,CLOSED", "False alarm,CLOSED", "LEAK,CANCELLED"
    )
    config, doubts = drafted(tmp_path, **{name: orders.replace("date", dated)})
    types = {"wo_type": ["LEAK", "False alarm"]}
    assert (config.sources.failures.keep, config.sources.maintenance.drop) == (types, types)
    assert config.sources.failures.drop == {"status": ["CANCELLED"]}
    records = read_records(config, AS_OF)
    assert records.failures["kind"].tolist() == ["occurred", "false_alarm"]
    assert records.maintenance["action"].tolist() == ["inspection"]
    assert "'LEAK' or 'False alarm' were taken for failures" in doubts
    assert "1 rows are left out, as their 'status' is 'CANCELLED'" in doubts


def test_cancelled_work_is_dropped_beside_the_failures(tmp_path):
    config, _ = drafted(tmp_path, work=log("type,status", "LEAK,CLOSED", "SURVEY,CANCELLED", "SURVEY,DONE"))
    assert config.sources.maintenance.drop == {"type": ["LEAK"], "status": ["CANCELLED"]}


def test_how_failures_were_mended_does_not_split_their_log(tmp_path):
    config, _ = drafted(tmp_path, breaks=log("Work type", "Leak clamp", "Replace pipe"))
    assert (config.sources.failures.keep, config.sources.maintenance) == ({}, None)


@pytest.mark.parametrize(
    ("unit", "per"),
    [("м3/год", "hour"), ("m3/h", "hour"), ("Mcf/hr", "hour"), ("m3/24 h", "day"), ("", "day")],
)
def test_flows_bring_a_leak_loss_policy_to_uncomment(tmp_path, unit, per):
    config, doubts = drafted(
        tmp_path,
        pipes="pipe_id,installed,class\nP1,1980,valve\nP2,1990,pipe\n",
        flows=log(f"Inlet {unit},Outlet {unit}", "100,99"),
    )
    assert f"a volume per {per}; see flow_per" in doubts
    text = config.path.read_text(encoding="utf-8")
    assert re.findall(r"(?m)^# \[classes\.(\w+)\.policies\.leak_loss", text) == ["valve"]
    config.path.write_text(re.sub(r"(?m)^# (?=\[classes|price|repair_cost|flow_per =)", "", text), "utf-8")
    assert load_config(config.path).classes["valve"].policies.leak_loss.flow_per == per


@pytest.mark.parametrize(
    ("header", "degrees", "units"),
    [
        ("PRCP", 70, {"temperature_c": "F", "precipitation_mm": "in"}),
        ("PRCP mm", 70, {"temperature_c": "F"}),
        ("PRCP", 20, {}),
    ],
)
def test_precipitation_follows_fahrenheit(tmp_path, header, degrees, units):
    config, doubts = drafted(tmp_path, weather=f"DATE,{header},TAVG\n2020-07-25,0.5,{degrees}\n")
    assert config.sources.weather.units == units
    assert (f"'{header}' names no unit" in doubts) == (header == "PRCP")
