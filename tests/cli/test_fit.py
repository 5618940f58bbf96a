"""The `pipeplan fit` command."""

import json

import pandas as pd
import pytest
from typer.testing import CliRunner

from pipeplan.cli import build_app
from pipeplan.errors import DataError
from pipeplan.fitting.life_table.regression import fit_life_table

LIVES = pd.DataFrame(
    {
        "time": [12.5, 20.25, 31.5, 44.0, 47.5, 52.0, 60.5, 75.0, 80.0, 33.5],
        "event": [1, 1, 0, 1, 1, 0, 1, 0, 1, 1],
        "load": [9.5, 7.0, 3.5, 6.0, 8.5, 2.0, 4.5, 5.0, 1.5, 4.0],
        "make": ["[b]", "сталь"] * 5,
    }
)


def fit(*arguments):
    return CliRunner().invoke(build_app(), ["fit", *map(str, arguments)], catch_exceptions=False)


def test_the_published_transformers(shared, command):
    answer = json.loads(command("fit", shared / "data/lifetimes/power_transformer.csv", "--json").stdout)
    assert (answer["shape"], answer["scale"]) == pytest.approx((3.46597, 81.443), rel=1e-4)
    assert answer["engine"] == "lifelines"


@pytest.mark.parametrize("form", ["plain", "european", "words", "parquet"])
def test_every_form_of_a_table_gives_one_fit(tmp_path, form):
    path, options = tmp_path / "lives", []
    if form == "european":
        text = LIVES.rename(columns={"time": "Напрацювання"}).to_csv(sep=";", decimal=",", index=False)
        path.write_text("Журнал відмов обладнання\n" + text, encoding="cp1251")
        options = ["--column", "time=Напрацювання"]
    elif form == "parquet":
        LIVES.astype({"event": bool}).to_parquet(path)
    else:
        LIVES.astype({"event": bool if form == "words" else int}).to_csv(path, index=False)
    answer = json.loads(fit(path, "--covariates", "load, make", "--json", *options).stdout)
    expected = fit_life_table(LIVES, ["load", "make"], "newton").to_dict()
    assert answer["shape"] == pytest.approx(expected["shape"])
    assert answer["coefficients"] == pytest.approx(expected["coefficients"])


def test_the_table_for_people(tmp_path):
    LIVES.to_csv(tmp_path / "a.csv", index=False)
    shown = fit(tmp_path / "a.csv", "--covariates", "make").stdout
    assert "7 failures in 10 lives" in shown and "compared with [b]" in shown and "make=сталь" in shown


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        ("torque,speed,event\n1,2,1\n", [], "--column time="),
        ("time;event\n1,200;1\n2,500;1\n3,100;0\n", [], '--decimal ","'),
        ("time,event\n1,1\nsoon,1\n3,0\n", [], "row 3"),
        ("time,event\n1,yes\n2,perhaps\n3,no\n", [], "Row 3: event"),
        ("time,event,entry\n1,1,0\n2,1,5\n", [], "a.csv: Row 3: entry"),
        ("time,event,load\n1,1,2\n", ["--covariates", "lod"], "Did you mean"),
    ],
)
def test_a_mistake_names_its_place_and_the_option_that_mends_it(tmp_path, text, options, words):
    (tmp_path / "a.csv").write_text(text)
    with pytest.raises(DataError, match=words):
        fit(tmp_path / "a.csv", *options)


def test_a_bad_option_is_named():
    result = fit("a.csv", "--decimal", "x")
    assert result.exit_code == 2 and "decimal" in result.output
