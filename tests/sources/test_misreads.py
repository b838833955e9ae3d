"""Files that could be read as something that they do not say."""

import datetime
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

from geo_risk import InputError
from geo_risk.sources.ais import read_reports
from geo_risk.sources.columns import Column
from geo_risk.sources.reader import Reader
from geo_risk.sources.series import read_series
from geo_risk.sources.source import Source
from geo_risk.sources.units import convert
from tests.builders import read, squares

pytestmark = pytest.mark.usefixtures("here")
ID, FLOW, DATE = Column("id", "key"), Column("flow", "number", unit="m3/s"), Column("date", "date")
FLOOR = Column("floor_height", "number", False, "m", blanks="expected")
AIS = "mmsi,time,lat,lon,sog\n"


def written(text, name="t.csv", **keys):
    Path(name).write_text(text, "utf-8")
    return {"path": name, **keys}


def values(text, column, **keys):
    return read(written(text, **keys), column)[0].values[column.name].tolist()


def workbook(*rows, merged=None):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    if merged:
        book.active.merge_cells(merged)
    book.save("t.xlsx")
    return "t.xlsx"


def series(text, ids=("G",)):
    warnings = []
    return read_series(Reader(Path(), warnings.append), Source(**written(text)), "flows", FLOW, ids), warnings


def reports(text, **keys):
    return read_reports(Reader(Path(), [].append), Source(**written(text, **keys)), "tracks")


@pytest.mark.parametrize(
    ("text", "flows", "warning"),
    [
        ("id,flow\na,1\nb,2\nTotal,3\n", [1, 2], "row 4 is the total"),
        ("id;flow\na;1,5\nb;2\n合 計;3,5\n", [1.5, 2], "row 4 is the total"),
        ("id,flow\na,1\nb,2\nTotal,7\n", [1, 2, 7], "looks like a total"),
        ("id,flow\na,1\nSubtotal,1\nb,2\n", [1, 1, 2], "looks like a total"),
        ("id,name,flow,x\na,1,3\nb,y,2,3\n", [3, 2], "fewer cells than headings in row 2"),
        ("id,flow\na,-999\n", [-999], "holds -999, read as a number"),
        ("id,flow,floor_heig\na,1,2\n", [1], '"floor_heig" is not read'),
        ("id,flow,Floor height (ft)\na,1,2\n", [1], 'and units = { floor_height = "ft" }'),
        ("Made by,a,b,c,d,e\nid,flow\na,1\n", [1], "row 2 was taken as the header"),
        ("# note\n" * 70 + "id,flow\na,1\n", [1], "row 71 was taken as the header"),
    ],
)
def test_what_is_read_with_a_warning(text, flows, warning):
    found, warnings = read(written(text), ID, FLOW, FLOOR)
    assert found.values["flow"].tolist() == flows
    assert len(warnings) == 1
    assert warning in warnings[0]


@pytest.mark.parametrize("heading", ["FloorHeight", "floor-height", "Floor height (m)", "floor_height_m"])
def test_an_optional_column_is_found_under_its_usual_headings(heading):
    assert values(f"id,{heading}\na,2\n", FLOOR) == [2]


def test_two_spellings_of_one_name_are_pointed_out():
    assert 'both "House" and "house"' in read(written("curve\nHouse\nshop\nhouse\n"), Column("curve", "id"))[1][0]


def test_a_unit_in_a_heading_is_never_passed_over():
    text, named = "id,Flow (cfs)\na,1\n", {"columns": {"flow": "Flow (cfs)"}}
    with pytest.raises(InputError, match=r'and units = \{ flow = "cfs" \}'):
        values(text, FLOW)
    assert '"Flow (cfs)" was read in m3/s' in read(written(text, **named), FLOW)[1][0]
    assert values(text, FLOW, units={"flow": "ft3/s"}) == [pytest.approx(0.3048**3)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('id,name,flow\na,",1\nb,",2\nc,x,3\n', "row 2 has a quote that is only closed in a later row"),
        ("id,flow\na,12¹\n", "footnote"),
        ("id,flow\na,(12)\n", "minus sign"),
        ("id,flow\n1.23457E+11,1\n", "a code that a spreadsheet has rounded"),
        ("id;flow\n1.1;1.250\n1.2;980\n", "Set `decimal`"),
    ],
)
def test_what_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        read(written(text), ID, FLOW)


@pytest.mark.parametrize(
    ("text", "column", "expected"),
    [
        ("flow;x\n1.250;\n1.250.000;\n", FLOW, [1250, 1_250_000]),
        ('flow\n"1,250"\n"1,250,000"\n', FLOW, [1250, 1_250_000]),
        ("flow\n1’250.5\n–3\n", FLOW, [1250.5, -3]),
        ('flow,lanes\n1.250,"1,2"\n2.125,all\n3.000,all\n', FLOW, [1.25, 2.125, 3]),
        ("p\n10%\n0.5 %\n", Column("p", "probability"), [0.1, 0.005]),
        ("c;x\n12+400,5;\n1,2k;\n", Column("c", "chainage", unit="m"), [12_400.5, 1200]),
        ('id,x\n="007",1\na\u200b,1\nMu\u0308ritz,1\n\x1a', ID, ["007", "a", "Müritz"]),
        ('id,x,y\n"two\nlines, one cell",1,2\n', ID, ["two\nlines, one cell"]),
    ],
)
def test_what_is_understood(text, column, expected):
    assert values(text, column) == expected


def test_one_files_decimal_commas_do_not_turn_anothers_points_into_thousands():
    other = written("id,flow\na,1.250\n", "other.csv")
    assert values("id;size\na;0,5\n", FLOW, join=other | {"on": "id"}) == [1.25]
    written("id;flow\nb;0,5\n")
    with pytest.raises(InputError, match=r"decimal commas, and other\.csv has points"):
        read(["t.csv", "other.csv"], FLOW)


def test_dates_in_words_and_eras():
    spellings = ["4 Mar 2001", "Sunday, March 4, 2001", "04-MAR-2001 09:00", "2001 03 04", "2001 年 3 月 4 日"]
    spellings += ["H13.3.4", "平成13年3月4日(日)", "2001-03-04T09:00:00+09:00", "20010304 0900"]
    assert set(values("date;x\n" + ";\n".join(spellings), DATE)) == {pd.Timestamp("2001-03-04")}
    assert set(values("date\nMar 2001\n2001 March\n03/2001\n", DATE)) == {pd.Timestamp("2001-03-01")}


@pytest.mark.parametrize(
    ("date", "message"),
    [("2001 spring", "not a date"), ("100304", "not a date"), ("36954", "spreadsheet's number")],
)
def test_what_is_no_date(date, message):
    with pytest.raises(InputError, match=message):
        values(f"date\n{date}\n", DATE)


@pytest.mark.parametrize("date_format", ["%d/%M/%Y", "%d/%m", "dd/mm/yyyy"])
def test_a_date_format_must_give_the_whole_date(date_format):
    with pytest.raises(ValueError, match="does not give a date"):
        Source(path="t.csv", date_format=date_format)


@pytest.mark.parametrize("spelling", ["%Y-%m-%d 12:00", "%d/%m/%Y", "%Y/%m/%d", "%d %b %Y"])
@pytest.mark.parametrize(
    ("where", "kept"),
    [("date BETWEEN '2001-03-05' AND '2001-03-13'", "b"), ("date >= '2002'", "c"), ("date IN ('2001-03-04')", "a")],
)
def test_where_compares_dates_as_dates(spelling, where, kept):
    dates = pd.to_datetime(["2001-03-04", "2001-03-13", "2002-01-01"]).strftime(spelling)
    assert values(pd.DataFrame({"id": list("abc"), "date": dates}).to_csv(), ID, where=where) == [kept]


@pytest.mark.parametrize(
    ("theirs", "ours", "factor"),
    [
        ("Mm3", "m3", 1e6),
        ("mm3", "m3", 1e-9),
        ("千m³", "m3", 1e3),
        ("10⁶ m3/day", "m3/s", 1e6 / 86_400),
        ("㎥/s", "m3/s", 1),
    ],
)
def test_units_as_hydrologists_write_them(theirs, ours, factor):
    assert convert(1.0, theirs, ours) == pytest.approx(factor, abs=0, rel=1e-12)


def test_a_workbooks_errors_merged_cells_and_total_are_pointed_out():
    rows = [["id", "floor_height"], ["a", "#REF!"], ["b", "=1+1"], ["c", "#N/A"], ["d", 2], ["e"], ["Total", 2]]
    found, warnings = read(workbook(*rows, merged="B5:B6"), ID, FLOOR)
    assert found.values["id"].tolist() == list("abcde")
    for warning, words in zip(warnings, ("formulas in B2, B3 give", "merged down from row 5", "row 7 is"), strict=True):
        assert words in warning


@pytest.mark.parametrize(("cell", "message"), [(True, "not a number"), (datetime.date(2001, 5, 1), "is a date")])
def test_a_workbooks_flag_or_date_is_no_number(cell, message):
    with pytest.raises(InputError, match=message):
        read(workbook(["flow"], [cell], [2]), FLOW)


def test_a_stray_cell_in_the_far_corner_of_a_sheet_is_refused():
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1048576"] = "flow", 1
    book.save("t.xlsx")
    with pytest.raises(InputError, match="stray cell"):
        read("t.xlsx", FLOW)


@pytest.mark.parametrize(
    "text",
    [
        "Date,g\n2001-03-04,5\n",
        "年,月,日,G\n2001,3,4,5\n",
        "year,month,day,time,G\n2001,Mar,4,09:00,5\n",
        "id,date,Flow (m³/s)\nG,2001-03-04,5\n",
    ],
)
def test_the_headings_of_a_record(text):
    assert series(text)[0].to_dict() == {"G": {pd.Timestamp("2001-03-04"): 5}}


def test_a_day_is_not_taken_for_a_month():
    with pytest.raises(InputError, match="no month"):
        series("year,day,G\n2001,2,5\n")


def test_a_date_that_is_repeated_exactly_counts_once():
    found, warnings = series("date,G\n2001-03-04,5\n2001-03-04,5\n")
    assert found["G"].tolist() == [5]
    assert "1 value repeated exactly" in warnings[0]


@pytest.mark.parametrize(
    "text",
    [
        AIS + "1,202103041000,52.1,5.1,7\n",
        AIS + "1,20210304100000,５２.1,5.1,7\n  \n",
        '"A title\nof two lines"\n' + AIS + "1,2021-03-04 10:00:00,52.1,5.1,7\n",
    ],
)
def test_reports_as_they_are_written(text):
    found = reports(text)
    assert found.columns["seconds"].tolist() == [pd.Timestamp("2021-03-04 10:00").timestamp()]
    assert found.columns["latitude"].tolist() == [52.1]
    assert not found.dropped.total()


def test_a_speed_that_is_no_number_is_counted():
    assert reports(AIS + "1,2021-03-04 10:00,52.1,5.1,7 kn\n1,2021-03-04 10:01,52.1,5.1,\n").blanked["speed"] == 1


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (AIS + "2.44E+08,2021-03-04 10:00,52.1,5.1,7\n", "has rounded"),
        ("mmsi,time,lat,lon,lat\n1,2021-03-04 10:00,52.1,5.1,7\n", "lat more than once"),
    ],
)
def test_reports_that_are_refused(text, message):
    with pytest.raises(InputError, match=message):
        reports(text)


def test_a_shapefiles_codes_with_a_blank_still_join():
    squares(code=[1463500, None, 12]).to_file("a.shp")
    join = written("code,flow\n01463500,1\n12,2\n", on="code")
    found = read({"path": "a.shp", "join": join}, Column("code", "id"), FLOW, shape="polygon")[0].values
    assert found.fillna({"code": "", "flow": 0}).to_dict("list") == {"code": ["1463500", "", "12"], "flow": [1, 0, 2]}


def test_a_layers_repeated_id_and_percentage_are_refused_by_feature():
    with pytest.raises(InputError, match=r'(?s)feature 3, id: "a" comes twice.*feature 2, p: 50 .*percentage'):
        read(squares("aba", p=[0.5, 50, 0]), ID, Column("p", "probability"), shape="polygon")
