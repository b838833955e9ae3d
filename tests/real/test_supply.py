import geopandas as gpd
import numpy as np
import pytest

import geo_risk
from tests.supply.studies import reaches, record, wandering

CFS = 0.3048**3


@pytest.mark.parametrize(
    ("gauge", "required", "wanted"),
    [("01438500", 1750, (0.9150, 0.3397, 0.00828)), ("01463500", 3000, (0.9616, 0.2217, 0.00292))],
)
def test_observed_indices_at_montague_and_trenton(shared, gauge, required, wanted):
    supply = {
        "reaches": reaches(required_flow=required * CFS),
        "flows": {"path": str(shared / "data/delaware/gage_flow_mgd.csv"), "units": {"flow": "ft3/s"}},
        "inflows": [{"reach": "top", "gauge": gauge}],
    }
    replayed, chain = (
        geo_risk.run({"supply": supply | {"method": method}})
        .layers["supply_reaches"]
        .loc[0, ["reliability", "resiliency", "vulnerability"]]
        .tolist()
        for method in ("replay", "matrix")
    )
    assert [round(each, digits) for each, digits in zip(replayed, (4, 4, 5), strict=True)] == list(wanted)
    assert chain[0] == pytest.approx(wanted[0], abs=0.015)


def test_the_whole_delaware_with_three_reservoirs(study_on_public_data, tmp_path):
    results = geo_risk.run(study_on_public_data("delaware-supply.toml"))
    found = results.layers["supply_reaches"].set_index("id")
    assert (len(found), results.tables["supply_summary"]["method"][0]) == (459, "matrix")
    gauged = found.loc[["225_1", "64_1"]]
    assert gauged["reliability"].tolist() == pytest.approx(gauged["reliability_replay"].tolist(), abs=0.03)
    taken = results.layers["supply_intakes"]["mean_flow"].sum()
    assert (gauged["natural_flow"] - gauged["mean_flow"]).tolist() == pytest.approx([taken] * 2, rel=0.05)
    assert tmp_path / "map.html" in results.write(tmp_path)


def test_the_braided_river_counts_each_area_once(shared, tmp_path):
    path = shared / "data/braided_river/new_hope.gpkg"
    supply = {"reaches": {"path": str(path), "columns": {"area_km2": "AreaSqKM"}}, "required_share": 0.3}
    flows = record(wandering(7305), 7305)
    results = geo_risk.run({"supply": supply | {"flows": flows, "gauges": [{"id": "G", "area_km2": 1000}]}})
    found, given = results.layers["supply_reaches"], gpd.read_file(path)
    areas = 1000 * found["mean_flow"] / flows["G"].mean()
    assert (len(found), areas.max()) == (746, pytest.approx(given["AreaSqKM"].sum(), rel=1e-3))
    # The file's total counts an area in every branch below a division, and we only in the main one.
    assert (areas <= 1.002 * given["TotDASqKM"] + 0.01).all()
    minor = given["Divergence"] == 2
    assert areas[minor].tolist() == pytest.approx(given["AreaSqKM"][minor].tolist(), rel=2e-3)
    assert np.isnan(found["reliability"]).sum() == (areas == 0).sum()
    assert tmp_path / "map.html" in results.write(tmp_path)
