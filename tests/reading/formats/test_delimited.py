"""Reading CSV and TSV: encodings, delimiters, headers and faulty rows."""

import csv
import io

import pytest
from hypothesis import given
from hypothesis import strategies as st

from pipeplan.config.reading import ReadOptions
from pipeplan.errors import DataError
from pipeplan.reading.formats import delimited, limits
from pipeplan.reading.formats.files import read_file
from tests.support.files import listed, read

HEADER = "asset_id,failed_on,cause\n"


@pytest.fixture
def saved(tmp_path):
    def save(content, encoding="utf-8"):
        path = tmp_path / "log.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
        return path

    return save


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1251"])
@pytest.mark.parametrize(("delimiter", "line_end"), [(",", "\n"), (";", "\r\n"), ("\t", "\r")])
def test_a_ukrainian_export(saved, encoding, delimiter, line_end):
    lines = [
        "Журнал аварій, 2020 рік",
        "",
        " ДІЛЯНКА |Дата  аварії|Вартість",
        'ГП-007|31.12.2020|"1 200,5"',
        "||",
        "",
        "Їжак|01.02.2020|7",
        'Разом||"1 207,5"',
    ]
    path = saved(line_end.join(lines).replace("|", delimiter), encoding)
    rows = read(path, columns={"asset_id": "Ділянка", "failed_on": "дата аварії", "cost": "Вартість"})
    assert listed(rows.frame["asset_id"]) == ["ГП-007", "Їжак"]
    assert listed(rows.frame["failed_on"]) == ["2020-12-31", "2020-02-01"]
    assert listed(rows.frame["cost"]) == [1200.5, 7]
    assert (rows.frame["row"].tolist(), rows.read, rows.filtered) == ([4, 7], 3, 1)


@pytest.mark.parametrize(
    "cause",
    [
        "Außenkorrosion",
        "gelé à Noël",
        "5 €",
        "30 °C",
        "pièce arrêtée après manœuvre près de la rivière",
        "daño en la cañería nº 4 ¿Corrosión?",
        "tubulação e conexões",
        "brud på støbejernsrør ved Næstved",
        "perdita più grave lunedì però è chiusa",
        "fuite de 3 m³",
    ],
)
def test_windows_1252(saved, cause):
    assert listed(read(saved(f"{HEADER}1,2020-01-01,{cause}\n", "cp1252")).frame["cause"]) == [cause]


@pytest.mark.parametrize(
    "cause",
    [
        "pęknięcie złącza żeliwnego w Gdańsku",
        "netěsná přípojka a poškozené těsnění v řadu",
        "csőtörés és hőtágulás a fővezetéken",
        "conductă spartă în Timişoara pe străzi",
    ],
)
def test_windows_1250(saved, cause):
    rows = read(saved(f"{HEADER}1,2020-01-01,{cause}\n", "cp1250"))
    assert listed(rows.frame["cause"]) == [cause]
    assert "was read as windows-1250" in rows.warnings[0]


@pytest.mark.parametrize(
    ("cause", "encoding"),
    [
        ("Т-1", "cp1251"),
        ("złącze", "cp1250"),
        ("netěsnost", "cp1250"),
        ("pęknięcie", "cp1250"),
        ("Коррозия", "koi8-r"),
        ("vamzdžio trūkimas įtrūkis dėl šalčio", "cp1257"),
    ],
)
def test_a_doubtful_code_page_is_asked_about(saved, cause, encoding):
    path = saved(f"{HEADER}1,2020-01-01,{cause}\n", encoding)
    with pytest.raises(DataError, match=r"log.csv, row 2.*encoding"):
        read(path)
    assert listed(read(path, encoding=encoding).frame["cause"]) == [cause]


def test_two_encodings_in_one_file_are_refused(saved):
    line = "1,2020-01-01,Корозія\n"
    with pytest.raises(DataError, match="row 3"):
        read(saved((HEADER + line).encode() + line.encode("cp1251")))


def test_a_wrong_encoding_setting_names_the_row(saved):
    with pytest.raises(DataError, match="row 2: the text is not utf-8"):
        read(saved(f"{HEADER}1,2020-01-01,Корозія\n", "cp1251"), encoding="utf-8")


def test_a_separator_line(saved):
    assert listed(read(saved("sep=~\nasset_id~failed_on\na,b~2020-01-01\n")).frame["asset_id"]) == ["a,b"]


def test_header_row_overrides_the_search(saved):
    path = saved(HEADER + "old,2019-01-01,\n" + HEADER + "new,2020-01-01,\n")
    assert (listed(read(path).frame["asset_id"]), read(path).filtered) == (["old", "new"], 1)
    assert listed(read(path, header_row=3).frame["asset_id"]) == ["new"]


def test_a_point_is_in_doubt_only_between_semicolons(saved):
    text = "asset_id,failed_on,cost\n1,2020-01-01,1.250\n"
    assert listed(read(saved(text)).frame["cost"]) == [1.25]
    with pytest.raises(DataError, match=r"log.csv, column cost, row 2.*decimal"):
        read(saved(text.replace(",", ";")))


def test_totals_and_footnotes_are_no_assets(saved):
    lines = [
        "asset_id,installed_on,length_m,owner",
        "TOTAL-1,,5,",
        "P2,,5,Total Energies",
        "Total,1990,5,",
        "Grand total:,,15,",
        "Exported on 5 May by GIS,,,",
    ]
    rows = read(saved("\n".join(lines)), "assets", constants={"asset_class": "pipe"})
    assert listed(rows.frame["asset_id"]) == ["TOTAL-1", "P2", "Total"]
    assert (rows.filtered, rows.rejected["row"].tolist()) == (1, [6])


def test_ragged_rows(saved):
    rows = read(saved(HEADER + "1,2020-01-01\n2,2020-01-01,frost, then thaw\n3,2020-01-01,age\n"))
    assert rows.frame["row"].tolist() == [2, 4]
    assert "4 cells under 3 headers" in rows.rejected["reason"][0]
    assert "first row 2" in rows.warnings[0]


def test_a_delimiter_at_the_end_of_every_row(saved):
    assert len(read(saved(HEADER + "1,2020-01-01,age,\n2,2020-01-01,,\n")).frame) == 2


def test_a_stray_quote_costs_one_row(saved):
    lines = ['1,2020-01-01,"6 inch', '2,2020-01-01,6" pipe', '3,2020-01-01,"a, b"', '4,2020-01-01,"cut']
    rows = read(saved(HEADER + "\n".join(lines[:1] + lines[2:] + ["5,2020-01-01,"])))
    assert (listed(rows.frame["asset_id"]), rows.rejected["row"].tolist()) == (["3", "5"], [2, 4])
    assert listed(read(saved(HEADER + lines[1])).frame["cause"]) == ['6" pipe']


@given(st.lists(st.text('ab,;"\n я', max_size=6), min_size=1, max_size=30), st.integers(1, 80))
def test_any_block_size_gives_what_was_written(tmp_path_factory, causes, block):
    written = io.StringIO()
    csv.writer(written).writerows([HEADER.strip().split(","), *(["P", "2020", cause] for cause in causes)])
    path = tmp_path_factory.mktemp("blocks") / "log.csv"
    path.write_bytes(written.getvalue().encode())
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(delimited, "BLOCK_CHARACTERS", block)
        patch.setattr(delimited, "_SAMPLE_CHARACTERS", 10)
        chunks = list(read_file(path, ReadOptions()))
    assert [cell.strip() for chunk in chunks for cell in chunk.cells["cause"]] == [c.strip() for c in causes]
    assert [row for chunk in chunks for row in chunk.row_numbers] == list(range(2, len(causes) + 2))


def test_short_lines_under_a_wide_header_come_in_bounded_chunks(saved):
    path = saved("asset_id,failed_on" + ",x" * 1500 + "\n" + "\n" * 15_000 + "1,2020-01-01\n")
    chunks = list(read_file(path, ReadOptions(), ["asset_id"]))
    assert len(chunks) > 1
    assert chunks[-1].row_numbers.tolist() == [15_002]


def test_a_repeated_header_matters_only_if_it_is_used(saved):
    assert len(read(saved("asset_id,failed_on,x,x\n1,2020-01-01,a,b\n")).frame) == 1
    with pytest.raises(DataError, match="2 different columns headed 'failed_on'"):
        read(saved("asset_id,failed_on,failed_on\n1,2020-01-01,2021-01-01\n"))


def test_a_file_with_only_its_header_has_no_rows(saved):
    rows = read(saved(HEADER))
    assert (rows.read, rows.frame["failed_on"].dtype) == (0, "datetime64[ns]")
    assert read(saved("asset_id,installed_on,bore"), "assets", constants={"asset_class": "a"}).read == 0


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("\ufeff\n\n", "is empty"),
        ("id,when\n", "no column 'asset_id'.*'id', 'when'"),
        (HEADER + "1,2020-01-01,\0\0\0", "row 2: this is not text"),
        ("<html><table>", "HTML"),
        (b"\x1f\x8b\x08", "compressed"),
        (b"PK\x03\x04cut short", "damaged"),
        (b"\xd0\xcf\x11\xe0cut short", "damaged"),
        (b"PAR1cut short", "damaged"),
        (HEADER.strip() + ",x" * limits.COLUMNS, "columns is over the limit"),
        (HEADER + "1,2020-01-01," + "x" * (limits.CELL_CHARACTERS + 1), "row 2: .* cell is over the limit"),
        (HEADER + "x" * 2 * limits.LINE_CHARACTERS, "line is over the limit"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_what_is_no_table_is_refused(saved, content, message):
    with pytest.raises(DataError, match=message):
        read(saved(content))


def test_a_note_with_delimiters_is_not_the_header(saved):
    rows = "".join(f"2020-01-{day},0.5,1,2,3\n" for day in range(13, 19))
    path = saved(f"Variables: ppt,tmin,tmean,tmax\nPeriod: 2020\nDay,Rain,Low,Mean,High\n{rows}")
    [chunk] = read_file(path, ReadOptions())
    assert (list(chunk.cells), len(chunk.cells)) == (["Day", "Rain", "Low", "Mean", "High"], 6)
