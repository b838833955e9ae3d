"""What `geo-risk check` says of a study: every problem at once, and the values that are legal but unlikely."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import geo_risk
from geo_risk.errors import InputError, also_checking
from geo_risk.pipeline import check
from tests.builders import drought, squares
from tests.canal import studies as canal
from tests.levee import polder
from tests.levee import studies as levee
from tests.lifeline import studies as lifeline
from tests.supply import studies as supply

pytestmark = pytest.mark.usefixtures("here")
STUDY = """title = "Müritz"
[drought]
basins = { path = "rain/new.csv", crs = 4326 }
per_area = true
gates.T = "A"
events.A = 0.5
"""
MONTHS = pd.date_range("2001-01-01", periods=480, freq="MS")
BAD_DATES = pd.DataFrame({"date": ["soon"], "a": [1]})
SOIL = levee.SAND | {"land_level": 3, "crest": 7}
SLOPE = {"friction_angle": 30, "cohesion": 5, "unit_weight": 18, "crest_width": 5, "land_slope": 3, "river_slope": 3}


def problems(study):
    with pytest.raises(geo_risk.InputError) as caught:
        check(study)
    return caught.value.problems


def saved(text, encoding="utf-8"):
    Path("rain").mkdir(exist_ok=True)
    squares().to_csv("rain/new.csv")
    Path("s.toml").write_bytes(text.encode(encoding))
    return "s.toml"


@pytest.mark.parametrize(
    ("old", "new", "encoding"),
    [
        ("\n", "\r", "utf-8"),
        ("\n", "\r\n", "utf-16"),
        ('"rain/new.csv"', r'".\rain\new.csv"', "utf-8-sig"),
        ('"rain/new.csv"', r"'rain\new.csv'", "utf-8"),
    ],
)
def test_a_study_as_editors_save_it(old, new, encoding):
    assert check(saved(STUDY.replace(old, new), encoding)) == []


def test_a_study_that_is_not_utf_8_is_pointed_out():
    assert "read as cp1252" in check(saved(STUDY, "cp1252"))[0]


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('"A"', "“A”", "straight quotes"),
        ("rain/new", r"C:\data\new", "single quotes"),
        ("per_area =", "per_area\u3000=", "spaces again"),
        ("0.5", "０.５", "full-width"),
        ("0.5", "0,5", "as 1250.5"),
        ("0.5", "50%", "no %"),
        ("0.5", ".5", "0 before the point"),
        ("true", "True", "small letters"),
        ('"A"', "A", "Put text in quotes"),
        ("events.A", "gates.T", "already given"),
        ("0.5", "9" * 400, "19 digits"),
        ("0.5", "9" * 5000, "thousands of digits"),
        ("0.5", "[" * 40 + "]" * 40, "more than 30 deep"),
        ("0.5", "{a=" * 100_000, "more than 30 deep"),
        ("events.A", "a." * 1_000_000 + "a", "more than 30 deep"),
        ("\nper", "\n#" + "." * 10**7 + "\nper", "over 10 MB"),
        ("Müritz", "\0", "not plain text"),
    ],
    ids=lambda each: ascii(each[:12]),
)
def test_slips_in_a_study_are_named(old, new, words):
    [problem] = problems(saved(STUDY.replace(old, new)))
    assert problem.startswith("s.toml")
    assert words in problem


def short_canal(**keys):
    return canal.study(centerline=canal.layer(canal.line(0, 2000)), **keys)


def with_rain(rain, rule=None, basins=None, gate="A", **keys):
    events = {"A": {"rainfall": rule or {"quantile": 0.2}}}
    return drought(squares("a") if basins is None else basins, gate, events, rainfall={"path": rain, **keys})


def rain(scale):
    return pd.DataFrame({"date": MONTHS, "a": scale * np.random.default_rng(0).uniform(50, 150, len(MONTHS))})


@pytest.mark.parametrize(
    ("study", "expected"),
    [
        (
            {
                "seed": "x",
                "context": {"a": {"path": "a.shp", "colour": 3}, "b": squares().set_geometry([None] * 3, crs=4326)},
            }
            | drought(squares("aa"), "A", {"A": 0.5})
            | short_canal(banks_are=5, fleet="fleet.csv"),
            [
                "seed",
                "context.a.colour",
                "canal.banks_are",
                "comes twice",
                *["no usable geometry"] * 3,
                "a.shp",
                "fleet.csv",
            ],
        ),
        (
            short_canal(segment_length="500", leeway=2, fleet=[canal.CARGO | {"beam": "wide"}]),
            ["canal.segment_length", "canal.leeway", '"wide" is not a number'],
        ),
        (with_rain(BAD_DATES, gate="A &"), ["ends too soon", '"soon" is not a date']),
        (with_rain(BAD_DATES, basins=squares("aa"), zones=squares("zz")), ['"a" comes', '"z" comes', "not a date"]),
        (
            supply.study(reaches="r.shp", flows=supply.record([-1], 1), intakes=pd.DataFrame({"demand": ["much"]})),
            ["r.shp", '"much" is not a number', "-1 is below 0"],
        ),
        (
            lifeline.study(meshes="m.csv", population=lifeline.halves(population=[1, -1]), shaking="grid.xml"),
            ["m.csv", "-1 is below 0", "grid.xml"],
        ),
        (
            levee.study(water_levels="w.csv", flooding={"terrain": "t.tif", "assets": polder.homes((0, 0), value=-1)}),
            ["w.csv", "-1 is below 0", "t.tif"],
        ),
    ],
)
def test_independent_problems_are_each_listed_once(study, expected):
    found = problems(study)
    assert len(found) == len(expected), found
    for problem, words in zip(found, expected, strict=True):
        assert words in problem


def soil(**changes):
    return levee.study(sections=levee.table(chainage_m=[300], **SOIL | SLOPE | changes), section_length=600)


def ships(**changes):
    return short_canal(fleet=[canal.CARGO | changes])


def channel(**changes):
    return short_canal(sections=[canal.SECTION | changes])


def river(**keys):
    return supply.study(flows=supply.record(days=800), **keys)


def gauged(area_km2):
    return river(reaches=supply.reaches(area_km2=10, required_flow=1), gauges=[{"id": "G", "area_km2": area_km2}])


def reservoir(capacity):
    return river(reservoirs=[{"reach": "top", "capacity": capacity, "release": 5}])


def capacity(m3_day):
    return lifeline.study(water={"demand_m3_day": 300, "sources": {"a": {"capacity_m3_day": m3_day}}})


@pytest.mark.parametrize(
    ("study", "usual", "unlikely", "words"),
    [
        (lambda value: soil(d70=value), 2e-4, 0.04, "d70 is coarser than sand"),
        (lambda value: soil(permeability=value), 1e-4, 0.3, "cm/s or m/day"),
        (lambda value: soil(friction_angle=value), 30, 0.52, "radians"),
        (lambda value: soil(cohesion=value), 10, 500, "Give it in kPa"),
        (lambda value: soil(land_slope=value), 2, 0.5, "land_slope is steeper"),
        (lambda value: soil(land_level=value), 3, 7.5, "The land is above the crest"),
        (lambda value: ships(speed=value), 4, 8, "knots"),
        (lambda value: ships(length=value), 140, 470, "in feet"),
        (lambda value: ships(tonnage=value), 9000, 9, "not thousands"),
        (lambda value: ships(leeway=value), 0.02, 0.5, "fifth of the wind"),
        (lambda value: ships(beam=value), 21, 71, "oddly shaped"),
        (lambda value: ships(turning_index=value), 1.8, 0.05, "Give K′"),
        (lambda value: channel(depth=value), 20, 66, "in feet"),
        (lambda value: channel(fairway_width=value), 190, 0.19, "narrower than a ship"),
        (lambda value: channel(wind=value), 2, 25, "wind reaches"),
        (lambda value: channel(radius=value), 3000, 3, 'radius = "km"'),
        (lambda value: short_canal(groundings=3, years=value, avoidance_failure=None), 10, 2020, "not a year of it"),
        (lambda value: river(intakes=[{"reach": "end", "demand": value}]), 2, 2000, "`demand` of Intake 1"),
        (lambda value: river(reaches=supply.reaches(required_flow=value)), 5, 177, "`required_flow` of"),
        (reservoir, 5e7, 5e10, "50 years of inflow"),
        (gauged, 500, 5e8, "hardly possible"),
        (gauged, 500, 5, "hardly possible"),
        (lambda value: lifeline.study(water={"repair_rate": value}), 0.014, 2, "very quick"),
        (lambda value: lifeline.study(water={"demand_m3_day": value}), 300, 300_000, "for each person"),
        (lambda value: lifeline.study(water={"litres_per_person_day": value}), 300, 0.3, "in litres"),
        (
            lambda value: lifeline.study(
                power=lifeline.system(demand_mw=value), meshes=lifeline.meshes(water_damage=1, power_damage=1)
            ),
            1,
            1000,
            "kW for each",
        ),
        (capacity, 400, 400_000, "100 times the whole demand"),
        (lambda value: with_rain(rain(value), units={"rain": "mm"}), 1, 25.4, "mm a year"),
        (lambda value: with_rain(rain(1), {"quantile": value}), 0.1, 0.9, "an ordinary year is dry"),
        (lambda value: polder.flooded(Path(), assets=polder.homes(floor_height=value)), 0.5, 45, "not a level"),
    ],
)
def test_a_value_that_is_legal_but_unlikely_brings_a_warning(study, usual, unlikely, words):
    assert words in "\n".join(check(study(unlikely)))
    assert words not in "\n".join(check(study(usual)))


def test_a_problem_that_is_found_again_is_listed_once():
    def refuse(*problems):
        raise InputError(*problems)

    with pytest.raises(InputError) as caught, also_checking(lambda: refuse("same", "other")):
        refuse("same")
    assert caught.value.problems == ("same", "other")
