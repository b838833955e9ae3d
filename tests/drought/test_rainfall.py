import numpy as np
import pandas as pd
import pytest
import shapely
from scipy.io import netcdf_file

import geo_risk
from geo_risk.drought import dry_years
from tests.builders import drought, refusal, squares, summary_of, write_raster

pytestmark = pytest.mark.usefixtures("here")
MONTHS = pd.date_range("1981-01", "2020-12", freq="MS", name="date")
RAIN = pd.DataFrame(np.random.default_rng(0).gamma(2, 40, (len(MONTHS), 3)).round(1), MONTHS, list("abc"))
SUMMER = {"months": [6, 7, 8], "share_of_normal": 0.8}
TOTALS = RAIN[MONTHS.month.isin([6, 7, 8])].resample("YS").sum()
DRY = TOTALS.lt(0.8 * TOTALS.mean())


def study(record, rule=SUMMER, basins=None):
    return drought(squares() if basins is None else basins, "dry", {"dry": {"rainfall": rule}}, rainfall=record)


def chances(*arguments):
    return geo_risk.run(study(*arguments)).layers["drought_basins"]["p_top"].tolist()


def daily():
    days = pd.date_range("1981-01-01", "2020-12-31", name="date")
    return RAIN.reindex(days, method="ffill").div(days.days_in_month, axis="index")


def long_table():
    rows = RAIN.reset_index().melt("date", var_name="gauge", value_name="mm").sample(frac=1, random_state=0)
    return {"path": rows, "columns": {"id": "gauge", "rain": "mm"}}


def file_for_each_decade():
    for start in range(0, len(RAIN), 120):
        RAIN.iloc[start : start + 120].to_csv(f"rain-{start}.csv", sep=";", decimal=",", date_format="%Y/%m")
    return "rain-*.csv"


def netcdf():
    """Packed into integers, and stamped with the end of each month, which only the bounds reveal."""
    edges = (pd.date_range(MONTHS[0], periods=len(MONTHS) + 1, freq="MS") - pd.Timestamp("1900-01-01")).days
    packed = np.rint(RAIN.to_numpy() * 10 - 10_000).astype("i2")
    packed[0] = -10_000
    variables = {
        "time": (["time"], edges[1:].to_numpy(float), {"units": "days since 1900-1-1 0", "bounds": "time_bnds"}),
        "time_bnds": (["time", "nv"], np.column_stack([edges[:-1], edges[1:]]).astype(float), {}),
        "lat": (["lat"], np.array([35.05, 35.15]), {"units": "degrees_north"}),
        "lon": (["lon"], np.array([135.05, 135.15, 135.25]), {"units": "degrees_east"}),
        "pr": (
            ["time", "lat", "lon"],
            np.stack([packed] * 2, axis=1),
            {"scale_factor": np.float32(0.1), "add_offset": np.float32(1000)},
        ),
    }
    with netcdf_file("rain.nc", "w") as file:
        for name, size in {"time": len(MONTHS), "nv": 2, "lat": 2, "lon": 3}.items():
            file.createDimension(name, size)
        for name, (dimensions, values, attributes) in variables.items():
            variable = file.createVariable(name, values.dtype, dimensions)
            variable[:] = values
            for key, value in attributes.items():
                setattr(variable, key, value)
    return {"path": "rain.nc", "crs": 4326}


def numbered_files():
    for number, start in enumerate(range(0, len(RAIN), 40), start=1):
        write_raster(f"part_{number}.tif", RAIN.to_numpy()[start : start + 40, None])
    return {"path": "part_*.tif", "start": "1981-01", "step": "month"}


FORMS = {
    "wide": lambda: RAIN,
    "long": long_table,
    "daily": daily,
    "year and month columns": lambda: RAIN.assign(Year=MONTHS.year, Month=MONTHS.month).reset_index(drop=True),
    "several files": file_for_each_decade,
    "repeated rows": lambda: pd.concat([RAIN, RAIN.head(20)]),
    "bands from a start": lambda: {
        "path": write_raster("r.tif", RAIN.to_numpy()[:, None]),
        "start": "1981-01",
        "step": "month",
    },
    "named bands": lambda: write_raster("r.tif", RAIN.to_numpy()[:, None], names=MONTHS.strftime("rain_%Y.%m")),
    "netcdf": netcdf,
    "numbered files": numbered_files,
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_a_record_gives_the_same_dry_years(form):
    assert chances(FORMS[form]()) == pytest.approx(DRY.mean().tolist())


def test_a_raster_for_each_year_is_dated_by_its_name():
    for date, totals in TOTALS.iterrows():
        write_raster(f"rain_{date.year}.tif", [totals.to_numpy()])
    assert chances("rain_*.tif", {"share_of_normal": 0.8}) == pytest.approx(DRY.mean().tolist())


def test_each_kind_of_threshold():
    in_inches = {"path": RAIN / 25.4, "units": {"rain": "inch"}}
    assert chances(in_inches, {"months": [6, 7, 8], "amount_mm": 200}) == pytest.approx(TOTALS.lt(200).mean().tolist())
    assert chances(RAIN, {"months": [6, 7, 8], "quantile": 0.1}) == pytest.approx([0.1] * 3)
    early = TOTALS.lt(0.8 * TOTALS[:"1990"].mean()).mean().tolist()
    assert chances(RAIN, SUMMER | {"normal_years": [1981, 1990]}) == pytest.approx(early)


def test_zones_are_weighted_by_their_overlap():
    area = squares("x").set_geometry([shapely.box(135.075, 35, 135.175, 35.1)], crs=4326)
    totals = 0.25 * TOTALS["a"] + 0.75 * TOTALS["b"]
    expected = (totals < 0.8 * totals.mean()).mean()
    assert chances({"path": RAIN, "zones": squares().to_crs(6674)}, SUMMER, area) == pytest.approx([expected])


def test_a_system_tree_sees_which_areas_were_dry_together():
    events = {name: {"rainfall": SUMMER, "area": name} for name in "ac"} | {"low": 0.5}
    results = geo_risk.run(drought(squares(), "a & (c | low)", events, per_area=False, rainfall=RAIN))
    years = DRY["a"] * (0.5 + 0.5 * DRY["c"])
    found = summary_of(results)
    assert found[["p_top", "p_top_se", "years"]].tolist() == pytest.approx([years.mean(), years.sem(), 40])
    assert found["p_top_independent"] == pytest.approx(DRY["a"].mean() * (0.5 + 0.5 * DRY["c"].mean()))
    assert results.tables["drought_years"]["p_top"].tolist() == pytest.approx(years.tolist())
    assert results.tables["drought_events"]["criticality"][1] == pytest.approx(1 - 0.5 * DRY["a"].mean() / years.mean())


def test_the_method_names_only_the_correlations_that_were_applied():
    events = {"dry": {"rainfall": SUMMER, "group": "weather"}}
    events |= {name: {"probability": 0.1, "group": "pumps"} for name in ("p1", "p2")}
    groups = {"weather": {"correlation": 0.7}, "pumps": {"correlation": 0.5}}
    study = drought(squares(), "dry | p1 & p2", events, rainfall=RAIN, groups=groups)
    [section] = geo_risk.run(study)._report.sections
    assert "each of these groups: pumps (0.5)." in section.method[-1]


def test_a_gap_is_never_a_dry_year():
    record = daily().drop(pd.Timestamp("1990-07-04"))
    record.loc["2000-06-01", "b"] = -9999
    results = geo_risk.run(study(record.drop(columns="c")))
    basins = results.layers["drought_basins"]
    assert basins["years"].tolist() == [39, 38, 0]
    assert np.isnan(basins["p_top"][2])
    assert any("gaps leave out 1 year (1990)" in warning for warning in results.warnings)


def test_a_winter_belongs_to_the_year_it_ends_in_and_counts_the_leap_day():
    days = np.arange("2003-01-01", "2006-01-01", dtype="M8[D]")
    totals = dry_years.season_totals(days, np.ones((len(days), 1)), [12, 1, 2], "day")
    assert totals.ravel() == pytest.approx([np.nan, 91, 90], nan_ok=True)


@pytest.mark.parametrize(
    ("record", "rule", "message"),
    [
        (RAIN, {"amount_mm": 100}, "needs the unit of the record"),
        (RAIN, {"share_of_normal": 80}, "percentage"),
        (RAIN, {"months": [6, 7, 6], "quantile": 0.1}, "not one season"),
        (RAIN, {"quantile": 0.1, "normal_years": [1951, 1980]}, "runs from 1981 to 2020"),
        (TOTALS, SUMMER, "one value a year"),
        (daily()[::7], SUMMER, "never has every day"),
        (RAIN.assign(a=-1.0), SUMMER, "below 0"),
        (pd.concat([RAIN, RAIN.head(1) + 1]), SUMMER, "1981-01-01 comes twice"),
        (RAIN.mask(RAIN.eq(RAIN.max()), 9999), SUMMER, "holds 9999, which looks like a mark for no data"),
        (RAIN[::3], {"months": [7], "quantile": 0.1}, "not monthly"),
        (TOTALS, {"months": [10, 11, 12, *range(1, 10)], "quantile": 0.1}, "one value a year"),
        (RAIN.assign(a=RAIN["a"][:"1991"]), SUMMER | {"normal_years": [1991, 2020]}, "incomplete in a"),
        (
            {"path": RAIN.assign(year=MONTHS.year).reset_index(drop=True), "columns": {"month": "m"}},
            SUMMER,
            'no column "m"',
        ),
        (RAIN.add_prefix("x"), SUMMER, "none of the ids"),
        ({"path": RAIN, "units": {"rain": "mm/day"}}, SUMMER, "cannot be converted to mm"),
    ],
)
def test_refusals(record, rule, message):
    assert message in refusal(study(record, rule))


def test_a_start_may_not_contradict_the_files_own_dates():
    assert "dated 1981-01-01" in refusal(study(netcdf() | {"start": "1990-03", "step": "month"}))


def test_a_value_far_above_the_rest_is_pointed_out():
    record = RAIN.copy()
    record.loc["1990-07-01", "b"] = 5000
    assert "b on 1990-07-01" in geo_risk.run(study(record)).warnings[0]
    assert geo_risk.run(study(RAIN)).warnings == []


def test_a_sliver_of_a_zone_with_a_short_record_costs_no_years():
    area = squares("x").set_geometry([shapely.box(135, 35, 135.1001, 35.1)], crs=4326)
    results = geo_risk.run(study({"path": RAIN.assign(b=RAIN["b"][:"1990"]), "zones": squares()}, SUMMER, area))
    assert summary_of(results)["years"] == 40


def test_the_independent_figure_rests_on_the_same_years():
    # The area upstream is never dry, so independence changes nothing; but its record starts late.
    record = RAIN.assign(a=pd.Series(100.0, MONTHS)["2001":])
    events = {"dry": {"rainfall": SUMMER}}
    results = geo_risk.run(
        drought(squares("ab", downstream=["b", None]), "dry | upstream_any", events, rainfall=record)
    )
    late = DRY["b"]["2001":].mean()
    assert late != DRY["b"].mean()
    assert results.layers["drought_basins"].loc[1, ["p_top", "p_top_independent", "p_dry"]].tolist() == pytest.approx(
        [late] * 3
    )
    assert summary_of(results)[["p_top", "p_top_independent"]].tolist() == pytest.approx([late] * 2)


@pytest.mark.parametrize(
    ("rule", "warned"), [(SUMMER | {"normal_years": [1981, 2010]}, True), ({"months": [6], "amount_mm": 60}, False)]
)
def test_a_drier_record_that_is_judged_by_its_own_normal_is_warned_of(rule, warned):
    drier = {"scenarios": {"drier": {"drought": {"rainfall": {"path": RAIN / 2}}}}}
    warnings = geo_risk.check(study({"path": RAIN, "units": {"rain": "mm"}}, rule) | drier)
    assert any("own normal" in each for each in warnings) == warned
