import tomllib

import geopandas as gpd
import pytest

import geo_risk


def changed(study, **keys):
    return {"canal": tomllib.loads(study.read_text("utf-8"))["canal"] | keys}


def test_suez_with_widths_from_its_banks(study_on_public_data, tmp_path, monkeypatch):
    study = study_on_public_data("suez.toml")
    results = geo_risk.run(study)
    segments = results.layers["canal_segments"]
    assert segments["to_km"].iloc[-1] == pytest.approx(154, abs=0.5)
    # The line is midway between the banks, so the width is twice the distance to the nearer one.
    narrow = segments[segments["surface_width_m"] < 400].to_crs(32636)
    land = gpd.read_file(study.parent / "suez/land.geojson").to_crs(32636).union_all()
    ratios = narrow["surface_width_m"] / (2 * narrow.interpolate(0.5, normalized=True).distance(land))
    assert ratios.median() == pytest.approx(1, abs=0.01)
    assert segments["p_grounding"].notna().all()
    assert segments["groundings_per_year"].sum() == pytest.approx(2.5, rel=1e-3)
    assert tmp_path / "map.html" in results.write(tmp_path)
    monkeypatch.chdir(study.parent)
    with pytest.raises(geo_risk.InputError, match=r"(gap|branches).* latitude 3"):
        geo_risk.check(changed(study, centerline="suez/suez_ne10m.geojson"))


def test_the_kills_with_the_spread_from_ais(study_on_public_data, tmp_path):
    results = geo_risk.run(study_on_public_data("new-york-kills.toml"))
    assert 31 <= results.tables["canal_sections"].set_index("name")["sigma_m"]["Carteret"] <= 40
    assert tmp_path / "map.html" in results.write(tmp_path)


def test_an_hour_of_raw_ais_is_counted_to_the_last_report(study_on_public_data, monkeypatch):
    study = study_on_public_data("new-york-kills.toml")
    monkeypatch.chdir(study.parent)
    tables = geo_risk.run(changed(study, tracks="new_york_kills/NYHarbor_2020_06_30_first_hour.csv")).tables
    counts = tables["canal_reports"].set_index("fate")["reports"]
    assert (counts[~counts.index.str.startswith("blank")].sum(), counts["blank_heading"] > 1000) == (8689, True)
    assert tables["canal_traffic"]["class"].str.startswith("tug").any()
