"""Real basins and real rain, from study files alone, against literal versions written with pandas."""

import warnings

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest

import geo_risk
from tests.builders import basins_of, drought, summary_of
from tests.viewers import legend_of, open_in_qgis

TRENTON = "0204010509"


@pytest.fixture(scope="module")
def rain(shared):
    return pd.read_csv(shared / "data/us_rain/monthly_rain_inches.csv", index_col="date", parse_dates=True)


def summers(rain):
    return rain[rain.index.month.isin(range(4, 10))].groupby(lambda date: date.year).sum()


def check_outputs(results, folder, chromium, count):
    results.write(folder)
    maps = [layer for layer in open_in_qgis(folder / "project.qgz")["layers"] if layer["table"] == "drought_basins"]
    assert maps
    assert all([len(colours) for colours in layer["colours"]] == [1] * count for layer in maps)
    with chromium(folder / "map.html") as page:
        assert sum(number for _, number in legend_of(page)) == count


@pytest.mark.usefixtures("qgis")
def test_climate_divisions(study_on_public_data, rain, tmp_path, chromium):
    results = geo_risk.run(study_on_public_data("climate-divisions.toml"))
    months = rain[rain.index.month.isin([10, 11, 12, 1, 2, 3])].groupby(lambda date: date.year + (date.month >= 10))
    winters = months.sum()[months.size() == 6]
    dry_summer, dry_winter = (each.lt(0.8 * each.mean()).loc[1896:2018] for each in (summers(rain), winters))
    expected = (1 - 0.998 * (1 - dry_summer * (0.2 + 0.8 * dry_winter))).mean()
    found = results.layers["drought_basins"].set_index("id")
    assert found["p_top"].to_dict() == pytest.approx(expected.to_dict())
    check_outputs(results, tmp_path, chromium, 344)


@pytest.mark.usefixtures("qgis")
def test_delaware(shared, study_on_public_data, rain, tmp_path, chromium):
    results = geo_risk.run(study_on_public_data("delaware.toml"))
    found = results.layers["drought_basins"].set_index("id")
    zones = gpd.read_file(shared / "data/us_rain/climdiv.gpkg").to_crs(5070)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        pieces = found.reset_index()[["id", "geometry"]].to_crs(5070).overlay(zones)
    weights = pieces.assign(ground=pieces.area).pivot_table("ground", "CLIMDIV", "id", "sum", fill_value=0)
    totals = summers(rain)[weights.index] @ (weights / weights.sum())
    dry = totals.lt(0.85 * totals.mean())

    def shortage(area, dry):
        above = [shortage(other, dry) for other in found.index[found["downstream"] == area]]
        none, every = np.prod([1 - p for p in above], axis=0), np.prod(above, axis=0) if above else 0
        return 1 - 0.998 * (1 - dry[area] * (1 - 0.8 * none) - (1 - dry[area]) * every)

    summary = summary_of(results)
    assert (summary["area"], summary["years"]) == (TRENTON, 124)
    assert found["p_top"].to_dict() == pytest.approx({area: shortage(area, dry).mean() for area in found.index})
    assert summary["p_top_independent"] == pytest.approx(shortage(TRENTON, dry.mean()))
    assert summary["p_top"] > 2 * summary["p_top_independent"]
    assert results.tables["drought_years"].set_index("year").loc[1964, "p_top"] > 0.99
    check_trentons_catchment(found, results.warnings)
    check_outputs(results, tmp_path, chromium, 85)


def check_trentons_catchment(basins, notes):
    """Codes that start 020401 lie above Trenton. All that have a reach must drain there, and no others."""
    above = {TRENTON}
    while more := set(basins.index[basins["downstream"].isin(above)]) - above:
        above |= more
    [unlinked] = [note for note in notes if "no reach lies" in note]
    assert above == {code for code in basins.index if code.startswith("020401") and code not in unlinked}


def test_a_cp932_shapefile_with_no_code_page(shared):
    [path] = (shared / "data/yonago").glob("*.shp")
    source = {"path": path, "columns": {"id": "KEY_CODE", "name": "MOJI"}, "where": "KIGO_E IS NULL"}
    basins = basins_of(drought(source, "A", {"A": 0.1}))
    assert set(basins["CSS_NAME"].fillna(basins["GST_NAME"])) == {"米子市", "境港市"}
