import datetime
import math
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

from geo_risk import InputError
from geo_risk.sources.columns import Column
from geo_risk.sources.text import detect_encoding
from tests.builders import read

pytestmark = pytest.mark.usefixtures("here")
ID, NAME, FLOW, DATE = (
    Column("id", "key"),
    Column("name", "text"),
    Column("flow", "number", unit="m3/s"),
    Column("date", "date"),
)
CLEAN = "id,name,flow\n01463500,髙島①,1250.5\n02,琵琶湖,-0.25\n"
EXPECTED = {"id": ["01463500", "02"], "name": ["髙島①", "琵琶湖"], "flow": [1250.5, -0.25]}


def table(text, *columns, encoding_of_file="utf-8", **keys):
    Path("t.csv").write_bytes(text.encode(encoding_of_file))
    return read({"path": "t.csv", **keys}, *columns)


def values(text, column, **keys):
    return table(text, column, **keys)[0].values[column.name].tolist()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp932"])
@pytest.mark.parametrize(
    "text",
    [
        CLEAN,
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", ", "),
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace("\n", ",,\n"),
        CLEAN.replace("\n", "\n\n,,\n"),
        CLEAN.replace("id,name,flow", "ID,Name , FLOW"),
        CLEAN.replace("1250.5", '"1,250.5"'),
        CLEAN.replace("1250.5", "１２５０．５").replace("02", "０２").replace("flow", "ｆｌｏｗ"),
        "Flows, by gauge\n\n" + CLEAN,
        "Flows,,\nSource: survey,,\n" + CLEAN,
    ],
)
def test_a_table_reads_the_same_however_it_was_saved(text, encoding):
    assert table(text, ID, NAME, FLOW, encoding_of_file=encoding)[0].values.to_dict("list") == EXPECTED


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("Müritz,Höhe", "cp1252"),
        ("Rhône,Isère,Besançon", "cp1252"),
        ("O’Neil", "cp1252"),
        ("A,津,1", "cp932"),
        ("ﾋﾞﾜｺ", "cp932"),
    ],
)
def test_short_texts_show_their_encoding(text, encoding):
    assert detect_encoding(text.encode(encoding)) == encoding


def test_a_named_encoding_is_used():
    assert values("name\n琵琶湖\n", NAME, encoding_of_file="euc-jp", encoding="euc-jp") == ["琵琶湖"]


def test_markers_are_missing_and_counted_but_real_negatives_stay():
    found, warnings = table("id,flow\na,-999999\nb,-9999.0\nc,*\nNA,NA\ne,\nf,-3\ng,-99\n", ID, FLOW, missing=-99)
    assert found.values["flow"].tolist() == pytest.approx([math.nan] * 5 + [-3, math.nan], nan_ok=True)
    assert found.values["id"].iloc[3] == "NA"
    assert "flow has no data in 6 rows" in warnings[0]


def test_columns_units_and_defaults():
    source = {"columns": {"id": "Code"}, "defaults": {"flow": 1000}, "units": {"flow": "ft3/s"}}
    found, _ = table("code,size\n007,5\n", ID, FLOW, **source)
    assert found.values.to_dict("list") == {"id": ["007"], "flow": [pytest.approx(1000 * 0.3048**3)]}
    assert found.own.to_dict("list") == {"code": ["007"], "size": [5]}


def test_other_columns_settle_an_unclear_comma():
    assert values("flow;other\n1,250;0,5\n", FLOW) == [1.25]
    assert values('flow,other\n"1,250",0.5\n', FLOW) == [1250]
    assert values("id;flow\na;1,250\n", FLOW, decimal=",") == [1.25]


@pytest.mark.parametrize(
    "dates",
    [
        ("2001-03-04", "2001-03-13"),
        ("2001/3/4 09:00", "20010313"),
        ("2001年3月4日", "2001.3.13"),
        ("4/3/2001", "13/3/2001"),
        ("3/4/2001", "3/13/2001"),
    ],
)
def test_dates(dates):
    assert values("date\n" + "\n".join(dates), DATE) == [pd.Timestamp("2001-03-04"), pd.Timestamp("2001-03-13")]


def test_date_format_settles_the_order():
    assert values("date\n3/4/2001\n", DATE, date_format="%d/%m/%Y") == [pd.Timestamp("2001-04-03")]


def test_a_workbook_with_a_title_and_two_sheets():
    book = openpyxl.Workbook()
    book.active.append(["Notes"])
    sheet = book.create_sheet("gauges")
    for row in (
        ["Flows"],
        [],
        ["id", "flow", "date"],
        [12, 0.125, datetime.date(2001, 3, 4)],
        ["007", "NA", "2001-03-05"],
    ):
        sheet.append(row)
    book.save("t.xlsx")
    found = read({"path": "t.xlsx", "layer": "gauges"}, ID, FLOW, DATE)[0].values
    assert found.index[0] == "t.xlsx, row 4"
    assert found.iloc[0].tolist() == ["12", 0.125, pd.Timestamp("2001-03-04")]
    assert found["id"].iloc[1] == "007"
    with pytest.raises(InputError, match=r"2 sheets: Sheet, gauges. Choose one with `layer`"):
        read("t.xlsx", ID)


def test_parquet_and_patterns_are_stacked():
    pd.DataFrame({"id": ["01"], "flow": [1.5]}).to_parquet("a.parquet")
    Path("b1.csv").write_text("ID,Flow\n02,2\n")
    Path("b2.csv").write_text("flow,id\n3,03\n")
    found = read(["a.parquet", "b*.csv"], ID, FLOW)[0].values
    assert found.to_dict("list") == {"id": ["01", "02", "03"], "flow": [1.5, 2, 3]}


def test_a_join_matches_codes_that_lost_their_form():
    Path("j.csv").write_text("code,flow\n12.0,1\n101,2\n999,3\n")
    found, warnings = table("id\n12\n0101\n13\n", ID, FLOW, join={"path": "j.csv", "on": {"id": "code"}})
    assert found.values["flow"].tolist() == pytest.approx([1, 2, math.nan], nan_ok=True)
    assert "without their leading zeros" in warnings[0]
    assert "no row for 1 row of t.csv (t.csv, row 4)" in warnings[1]


@pytest.mark.parametrize(
    ("joined", "message"),
    [
        ("id,flow\na,1\na,2\n", 'j.csv, row 3, id: "a" comes twice'),
        ("id,flow\nz,1\n", "no key matches"),
        ("id,flow\n\na,x\n", "j.csv, row 3, flow"),
    ],
)
def test_bad_joins_name_the_joined_file(joined, message):
    Path("j.csv").write_text(joined)
    with pytest.raises(InputError, match=message):
        table("id\na\n", ID, FLOW, join={"path": "j.csv", "on": "id"})


@pytest.mark.parametrize(
    ("where", "kept"),
    [
        ("flow > 9", "bc"),
        ("flow > .5 AND gauge_code = true", "b"),
        ("NOT flow > 9", "a"),
        ("flow IS NULL or name = 'O''Neil'", "bd"),
        ("id NOT IN ('a', 'b') AND (flow BETWEEN 0 AND 100 OR name LIKE 'l_k%')", "cd"),
        ("\"Gauge code\" = '01'", "a"),
        ("gauge_code == 1", "ab"),
    ],
)
def test_where(where, kept):
    text = "id,name,flow,Gauge code\na,x,9,01\nb,O'Neil,10,1\nc,y,100,2\nd,Lake,-9999,3\n"
    assert values(text, ID, where=where) == list(kept)


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        ('id,flow\na,1\n\nb,"12,5 m"\n', {}, 't.csv, row 4, flow: "12,5 m" is not a number. Remove the unit'),
        ("id;flow\na;1,250\n", {}, "Set `decimal`"),
        ("id;flow\na;1.210\nb;980\n", {}, "Set `decimal`"),
        ("id,flow\na,1\n", {"layer": "x"}, "no layers"),
        ("id,flow\na,1\n", {"where": "flow > 2020-01-15"}, "text in quotes"),
        ("id;flow\na;1,5\nb;2,5\nc;2.5\n", {}, "row 4.*one decimal mark"),
        ("id,flow\na,1,5\n", {}, "row 2 has more cells"),
        ("id,flow\na,inf\n", {}, "not a number"),
        ("id,flow\na,1\na,2\n", {}, 'row 3, id: "a" comes twice'),
        ("id,flow\n,1\n", {}, "the id is blank"),
        ("id,flow,flow\na,1,2\n", {}, "flow more than once"),
        ("id,flow\n", {}, "no rows"),
        ("", {}, "empty"),
        ("code,q\na,1\n", {}, '(?s)no column "id".*no column "flow"'),
        ("code,flow\na,1\n", {"columns": {"code": "id"}}, 'Our name goes first: id = "code"'),
        ("id,flow\na,1\n", {"units": {"flow": "kg"}}, "cannot be converted"),
        ("id,flow\na,1\n", {"units": {"flow": "9**9**9"}}, "not a unit"),
        ("id,flow\na,1\n", {"units": {"flwo": "m"}}, 'Did you mean "flow"'),
        ("id,flow\na,1\n", {"where": "flow > 5"}, "no row meets"),
        ("id,flow\na,1\n", {"where": "flow > abs(1)"}, "at character 8"),
        ("id,flow\na,1\n", {"path": "t.cvs"}, 'Did you mean "t.csv"'),
    ],
)
def test_refusals(text, keys, message):
    with pytest.raises(InputError, match=message):
        table(text, ID, FLOW, **keys)


@pytest.mark.parametrize(("date", "message"), [("3/4/2001", "`date_format`"), ("2001-02-30", "not a date")])
def test_unclear_dates_are_refused(date, message):
    with pytest.raises(InputError, match=message):
        values(f"date\n{date}\n", DATE)


def test_decimal_and_date_format_leave_a_workbooks_real_numbers_and_dates_alone():
    book = openpyxl.Workbook()
    for row in (["flow", "date", "code"], [40.125, datetime.date(2001, 3, 4), "1.10"], ["1.250", "5/3/2001", "12E1"]):
        book.active.append(row)
    book.save("t.xlsx")
    Path("~$t.xlsx").write_text("Excel's lock")
    found = read({"path": "*.xlsx", "decimal": ",", "date_format": "%d/%m/%Y"}, FLOW, DATE)[0]
    assert found.values["flow"].tolist() == [40.125, 1250]
    assert found.values["date"].dt.day.tolist() == [4, 5]
    assert found.own["code"].tolist() == ["1.10", "12E1"]


def test_a_two_digit_year_is_not_put_in_the_future():
    with pytest.raises(InputError, match="century"):
        values("date\nJan-65\n", DATE, date_format="%b-%y")


def test_the_users_own_columns_lose_nothing():
    found = table("id,self,code,level,size,tags\na,1,1.10,-9999,0.5,x|y\nb,2,1.1,3,2,z|w\n", ID)[0].own
    assert found.iloc[0].tolist() == ["a", 1, "1.10", "-9999", 0.5, "x|y"]


def test_percentages():
    chance, keys = Column("p", "probability"), {"units": {"p": "percent"}}
    assert values("p\n10%\n5\n", chance, **keys) == pytest.approx([0.1, 0.05])
    assert "never above 1%" in table("p\n0.1\n", chance, **keys)[1][0]


def test_several_joins_may_share_a_columns_name():
    for name in "jk":
        Path(f"{name}.csv").write_text(f"id,name\na,{name}\n")
    found = table("id,name\na,t\n", ID, join=[{"path": f"{name}.csv", "on": "id"} for name in "jk"])[0]
    assert found.own.iloc[0].tolist() == ["a", "t", "j", "k"]


@pytest.mark.parametrize("separator", ["\t", "|"])
def test_a_dot_before_three_digits_is_ambiguous_where_commas_could_be_decimal(here, separator):
    (here / "t.csv").write_text(f"id{separator}people\na{separator}1.250\n")
    with pytest.raises(InputError, match="`decimal`"):
        read("t.csv", Column("people", "number"))


def test_a_path_in_another_letter_case(here):
    (here / "Data").mkdir()
    (here / "Data/People.CSV").write_text("id,people\na,12\n")
    assert read("data\\people.csv", Column("people", "number"))[0].values["people"].tolist() == [12]
