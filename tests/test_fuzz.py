"""The parsers that are ours give the right result or an `InputError`, whatever they are given."""

import copy
import csv
import datetime
import io
import itertools
import sqlite3
from contextlib import closing, suppress
from pathlib import Path
from random import Random

import numpy as np
import pandas as pd
import pytest

from geo_risk import InputError, bundled
from geo_risk.drought import FaultTree
from geo_risk.drought.faulttree.expressions import parse_expression
from geo_risk.errors import Problems
from geo_risk.sources.ais import read_reports
from geo_risk.sources.columns import Column
from geo_risk.sources.reader import Reader
from geo_risk.sources.series import read_series
from geo_risk.sources.source import Source
from geo_risk.sources.study_file import read_study_file
from geo_risk.sources.units import convert
from geo_risk.sources.values import as_dates, as_numbers, without_posts
from geo_risk.sources.where import rows_where
from geo_risk.study import load_study
from tests.spatial.test_chainage import route_of

pytestmark = pytest.mark.usefixtures("here")
PIECES = [*"\"',;|\t\n\r .-+e0159kK%/:()[]{}=#\\*^_~&", "\0", "\x1a", "\ufeff", "\u3000", "٣", "²", "①", "年", "é"]
PIECES += ["1e999", "nan", "inf", "9" * 30, "Total", "KEY_CODE", "\n\n", '""', "Mar", "NULL", "NOT ", "%Y"]
ODD_VALUES = [0, -1, 0.5, 2**62, 1e308, float("nan"), True, "", "x", "0.5", "a.csv", "\0", [], [[]], [1, "x"], [{}], {}]
ODD_VALUES += [{"x": 1}, {"path": 1}, {"path": "a.csv", "x": 1}, [{"path": "a", "x": 1}], datetime.date(2001, 3, 4)]
COLUMNS = [Column("id", "key"), Column("flow", "number", unit="m3/s"), Column("date", "date", False)]
COLUMNS += [Column("c", "chainage", False, "m"), Column("p", "probability", False), Column("open", "flag", False)]
ROWS = pd.DataFrame(
    {"a": [1, 2, None, 4.5], "s": ["x", "O'x", "xy%", None], "d": ["4/3/2001", "13/3/2001", None, None]}
)


def mutated(text, random):
    for _ in range(random.choice([1, 1, 1, 2, 5])):
        start = random.randint(0, len(text))
        piece = random.choice([*random.choices(PIECES, k=3), "", text[random.randint(0, len(text)) :][:12]])
        text = text[:start] + piece + text[start + random.choice([0, 0, 1, 2, 10]) :]
    return text


def a_file(text, random):
    encoding = random.choice(["utf-8"] * 5 + ["utf-16", "cp932", "cp1252"])
    Path("t.csv").write_bytes(mutated(text.replace(",", random.choice(",,;\t")), random).encode(encoding, "replace"))
    keys = [
        {},
        {},
        {},
        {"decimal": ","},
        {"header_row": 2},
        {"missing": "9"},
        {"date_format": mutated("%Y-%m-%d", random)},
    ]
    with suppress(ValueError):
        return Reader(Path(), [].append), Source(path="t.csv", **random.choice(keys)), "input"
    return Reader(Path(), [].append), Source(path="t.csv"), "input"


def a_table(random):
    text = 'id,flow,date,c,p,open\n01,"1 250.5",2001-03-04,1k200,0.5,yes\nb,-3,4 Mar 2001,12+400,1e-3,0\n'
    reader, source, key = a_file(text.replace("\n", ",a note that is only passed through\n"), random)
    assert not np.isinf(reader.table(source, key, COLUMNS).values["flow"]).any()


def a_record(random):
    text = random.choice(
        ["date,G,H\n2001-03-04,1,2\n2001-03-05,,4\n", "year,month,id,flow\n2001,3,G,1.5\n2001,4,H,2\n"]
    )
    assert read_series(*a_file(text, random), COLUMNS[1], ["G", "H"]).index.is_monotonic_increasing


def some_reports(random):
    time = random.choice(["2021-03-04 10:00:00", "1614852000", "202103041000"])
    found = read_reports(*a_file("mmsi,time,lat,lon,sog,type\n" + f"1,{time},52.1,5.1,7,70\n" * 3, random))
    assert np.isfinite([found.columns[name] for name in ("seconds", "longitude", "latitude")]).all()


def a_unit(random):
    unit = mutated(random.choice(["ft3/s", "1000 m3/day", "m³ s⁻¹", "Ym9/ym9*m3/s", "percent", "dB", "degC"]), random)
    assert 0 < convert(1.0, unit, random.choice(["m3/s", ""])) < np.inf


def a_filter(random):
    assert meeting(mutated(random.choice([condition(random), "d >= '2001-03-05'", "a = true"]), random)).shape == (4,)


def a_gate(random):
    assert parse_expression(mutated("atleast(2, A, B ^ C, ~D) | inhibit(A, (B & C))", random))


def a_line(random):
    parts = [
        [(random.randrange(4) * 100, random.randrange(2) * 100) for _ in range(random.randint(2, 3))] for _ in range(2)
    ]
    route = route_of(*parts, max_gap=random.choice([0, 1, 150]))
    cuts = route.cuts(random.choice([30, 100, 1e6]))
    assert (np.diff(cuts) > 0).all()
    assert len(route.pieces(cuts)) == len(cuts) - 1
    assert np.isfinite(route.locate(route.at(cuts, in_degrees=True))).all()


def a_study_file(random):
    text = bundled.study_path(random.choice(bundled.study_names())).read_text("utf-8")
    Path("s.toml").write_text(mutated(text, random), "utf-8")
    problems = Problems()
    assert load_study("s.toml", problems).sections or problems.found


def a_studys_values(random):
    content, problems = read_study_file(bundled.study_path(random.choice(bundled.study_names())), print), Problems()
    for _ in range(random.randint(1, 3)):
        table, key = random.choice(list(places_in(content)))
        table[random.choice([key, key, key, "x"]) if isinstance(table, dict) else key] = copy.deepcopy(
            random.choice(ODD_VALUES)
        )
    assert load_study(content, problems).sections or problems.found


def places_in(table):
    for key in list(table) if isinstance(table, dict) else range(len(table)) if isinstance(table, list) else ():
        yield table, key
        yield from places_in(table[key])


ATTEMPTS = {a_table: 15, a_record: 15, some_reports: 20, a_unit: 200, a_filter: 100, a_gate: 500, a_line: 25}
ATTEMPTS |= {a_study_file: 50, a_studys_values: 50}


@pytest.mark.parametrize("attempt", ATTEMPTS)
def test_damaged_input_is_read_or_refused(attempt):
    refusals = []
    for seed in range(ATTEMPTS[attempt]):
        try:
            attempt(Random(seed))
        except InputError as error:
            refusals.append(str(error))
    assert len(refusals) < ATTEMPTS[attempt]
    assert all(each.endswith((".", ")", "?")) for each in refusals)


def meeting(where):
    def column(name):
        if name not in ROWS:
            raise InputError("There is no such column.")
        return ROWS[name]

    return rows_where(where, column, as_numbers, as_dates)


def condition(random, depth=3):
    tests = ["a > 1", "a <= 2", "a <> 4.5", "a IN (1, 4.5)", "a NOT BETWEEN 2 AND 3", "a IS NULL", "s IS NOT NULL"]
    tests += ["s = 'O''x'", "s NOT IN ('x', 'z')", "s LIKE 'X%'", "s NOT LIKE '_'", "s >= 'x'"]
    form = random.choice(["{} AND {}", "{} OR {}", "NOT {}", "({})"]) if depth else random.choice(tests)
    return form.format(*(condition(random, random.randrange(depth)) for _ in range(form.count("{}"))))


def test_where_agrees_with_sqlite():
    with closing(sqlite3.connect(":memory:")) as database:
        ROWS.to_sql("rows", database, index_label="number")
        for seed in range(60):
            where = condition(Random(seed))
            wanted = [row for (row,) in database.execute(f"SELECT number FROM rows WHERE {where} ORDER BY number")]
            assert np.flatnonzero(meeting(where)).tolist() == wanted, where


def expression(random, depth=4):
    form = random.choice(["{} & {}", "{} | {}", "{} ^ {}", "~{}", "({})"]) if depth else random.choice("ABC")
    return form.format(*(expression(random, random.randrange(depth)) for _ in range(form.count("{}"))))


def test_gates_bind_as_pythons_operators_do():
    for seed in range(30):
        text = expression(Random(seed))
        tree = FaultTree({"T": text}, events=list("ABC"))
        for states in itertools.product([0, 1], repeat=3):
            assert tree.probability(states) == eval(text, dict(zip("ABC", states, strict=True))) & 1, text


@pytest.mark.parametrize(
    ("thousands", "decimal"), [("", "."), (",", "."), ("’", "."), ("", ","), (".", ","), ("\u202f", ",")]
)
def test_numbers_come_back_or_are_refused_as_unclear(thousands, decimal):
    for random in map(Random, range(8)):
        numbers = [round(random.uniform(-1, 1) * 10 ** random.randint(0, 8), random.randint(1, 4)) for _ in range(2)]
        cells = pd.Series([f"{each:,}".translate({44: thousands, 46: decimal}) for each in numbers])
        assert as_numbers(cells, decimal=decimal).tolist() == numbers
        with suppress(InputError):
            assert as_numbers(cells).tolist() == numbers


@pytest.mark.parametrize("spelling", ["%Y/%m/%d %H:%M", "%Y%m%d", "%d.%m.%Y", "%m/%d/%Y", "%d-%b-%Y", "%a, %B %d, %Y"])
def test_dates_come_back(spelling):
    dates = pd.to_datetime(np.random.default_rng(0).integers(-50_000, 50_000, 200), unit="D")
    assert as_dates(pd.Series(dates.strftime(spelling))).tolist() == dates.tolist()


@pytest.mark.parametrize("spelling", ["{}k{:03}", "{}+{:03}", "{}km{:03}m", "{}.0k+{}"])
def test_posts_come_back(spelling):
    metres = np.random.default_rng(0).integers(0, 300_000, 200).tolist()
    assert without_posts(pd.Series([spelling.format(*divmod(each, 1000)) for each in metres]), None).tolist() == metres


def test_any_text_comes_back_from_any_csv():
    for random in map(Random, range(25)):
        names = ["a" + "".join(random.choices("ab ,;|\t\"'é", k=6)) + "z" for _ in range(4)]
        writer = csv.writer(text := io.StringIO(), delimiter=random.choice(",;|\t"), quoting=random.choice([0, 1]))
        writer.writerows([("id", "name"), *enumerate(names)])
        Path("t.csv").write_bytes(text.getvalue().encode(random.choice(["utf-8", "utf-16"])))
        table = Reader(Path(), [].append).table(Source(path="t.csv"), "input", [COLUMNS[0], Column("name", "text")])
        assert table.values["name"].tolist() == names


@pytest.mark.parametrize(
    ("parse", "text", "message"),
    [
        (parse_expression, "(" * 100_000, "nests more than 100"),
        (parse_expression, "~" * 100_000, "nests more than 100"),
        (parse_expression, "inhibit(" * 100_000, "nests more than 100"),
        (meeting, "(" * 100_000, "nests more than 50"),
        (meeting, "a = 1 OR " * 501, "more than 500 of AND and OR"),
        (meeting, f"s LIKE '{'%x' * 1000}'", "over 1000 characters"),
        (lambda unit: convert(1.0, unit, "m"), "m**9**9**9", "not a unit"),
        (lambda unit: convert(1.0, unit, "m"), "m%-1", "not a unit"),
        (lambda unit: convert(1.0, unit, ""), "dB%", "not a unit|cannot be converted"),
        (lambda unit: convert(1.0, unit, "m"), "10^999999999 m", "not a unit"),
        (lambda unit: convert(1.0, unit, "m"), "(" * 100_000 + "m", "not a unit"),
        (lambda unit: convert(1.0, unit, "m"), "m" * 100_000, "not a unit"),
    ],
    ids=lambda each: each[:12] if isinstance(each, str) else "",
)
def test_what_would_take_for_ever_is_refused(parse, text, message):
    with pytest.raises(InputError, match=message):
        parse(text)


def test_a_long_list_of_ids_is_allowed():
    assert meeting(f"a IN ({', '.join(map(str, range(2, 20_000)))})").tolist() == [False, True, False, False]
