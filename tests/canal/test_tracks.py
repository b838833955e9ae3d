import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

import geo_risk
from tests.canal.studies import SECTION, course, layer, reports, run, study, xy


def fitted(tracks, **keys):
    results = run(tracks=tracks, **keys)[1]
    return results.tables["canal_sections"].iloc[0], results.tables["canal_reports"].set_index("fate")["reports"]


@pytest.mark.parametrize(("sigma", "length"), [(20, 900), (35, 1447), (12, 400)])
def test_known_tracks_are_recovered(sigma, length):
    found, _ = fitted(reports(600, sigma, length))
    assert found["sigma_m"] == pytest.approx(sigma, abs=3 * found["sigma_m_se"])
    assert found["sigma_m_se"] < 0.02 * sigma
    assert found["correlation_length_m"] == pytest.approx(length, rel=0.05)
    assert found[["offset_forward_m", "offset_backward_m", "passages"]].tolist() == pytest.approx(
        [25, 10, 600], abs=0.1 * sigma
    )


def test_the_standard_error_is_the_scatter_between_records():
    found = pd.DataFrame([fitted(reports(30, seed=seed, step=200))[0] for seed in range(40)])
    assert found["sigma_m"].std() == pytest.approx(found["sigma_m_se"].mean(), rel=0.3)
    assert found["sigma_m"].mean() == pytest.approx(20, rel=0.025)


def test_neither_a_wandering_centreline_nor_its_direction_changes_the_spread():
    along, tracks = np.arange(0, 12_001, 50), reports()
    centres, normals = course(along)
    wandering = shapely.LineString(xy(centres + 30 * np.sin(along / 300) * normals))
    true, backwards = fitted(tracks)[0], fitted(tracks, start="north")[0]
    assert fitted(tracks, centerline=layer(wandering))[0]["sigma_m"] == pytest.approx(true["sigma_m"], rel=0.01)
    assert backwards[["sigma_m", "offset_backward_m"]].tolist() == pytest.approx(
        true[["sigma_m", "offset_forward_m"]].tolist(), rel=0.01
    )


def test_the_fit_drives_the_model_unless_the_table_says_otherwise():
    segments, results = run(
        tracks=reports(),
        sections=[SECTION | {"from_km": 0, "to_km": 6}, SECTION | {"from_km": 6, "to_km": 12, "sigma": 50}],
    )
    sections = results.tables["canal_sections"]
    assert sections["sigma_from"].tolist() == ["tracks", "given"]
    same = {
        name: sections[f"{name}_m"][0] for name in ("sigma", "correlation_length", "offset_forward", "offset_backward")
    }
    assert segments["entries"][2] == pytest.approx(run(sections=[SECTION | same])[0]["entries"][2])


def test_not_available_codes_blank_a_field_and_only_bad_positions_and_times_drop_a_report():
    tracks = reports(40).astype({"BaseDateTime": "str"})
    for row, (column, value) in enumerate(
        [
            ("SOG", 102.3),
            ("Heading", 511),
            ("Length", 1022),
            ("COG", 360),
            ("Draft", 0),
            ("BaseDateTime", "soon"),
            ("LAT", 52.0015),
        ]
    ):
        tracks.loc[10 * row + 5, column] = value
    tracks.loc[[200, 210], ["LAT", "LON"]] = [[0, 0], [91, 181]]
    tracks.loc[65, ["LAT", "LON"]] = tracks.loc[120, ["LAT", "LON"]]
    moored = tracks.loc[[330] * 50].assign(
        MMSI=1, SOG=102.3, BaseDateTime=pd.date_range("2021-03-01", periods=50, freq="3min").astype("str")
    )
    ferry = tracks.loc[[330] * 3].assign(
        MMSI=2, LAT=[51.999, 52, 52.001], BaseDateTime=pd.date_range("2021-03-01", periods=3, freq="30s").astype("str")
    )
    everything = pd.concat([tracks, moored, ferry, tracks.iloc[[400]], tracks.iloc[[500]].assign(LAT=53.0)])
    counts = fitted(everything)[1]
    wanted = {
        "bad_position": 2,
        "bad_time": 1,
        "jump": 1,
        "moored": 50,
        "repeated": 1,
        "no_passage": 3,
        "blank_speed": 51,
    }
    wanted |= dict.fromkeys(("blank_heading", "blank_length", "blank_course", "blank_draught"), 1)
    assert counts[list(wanted)].to_dict() == wanted
    assert counts[~counts.index.str.startswith("blank")].sum() == len(everything)


def saved(tracks, form, folder):
    path, keys = folder / "ais.csv", {}
    if form == "semicolons":
        path.write_bytes(
            ("Exported\r\n" + tracks.to_csv(sep=";", decimal=",", index=False, lineterminator="\r\n")).encode(
                "utf-8-sig"
            )
        )
    elif form == "utf-16":
        tracks.to_csv(path, sep="\t", index=False, encoding="utf-16")
    elif form == "danish":
        tracks.rename(columns={"BaseDateTime": "# Timestamp"}).to_csv(
            path, index=False, date_format="%d/%m/%Y %H:%M:%S"
        )
        keys = {"date_format": "%d/%m/%Y %H:%M:%S"}
    elif form == "epoch":
        tracks.assign(BaseDateTime=tracks["BaseDateTime"].astype("M8[s]").astype(int)).to_csv(path, index=False)
    elif form == "zoned zip":
        tracks.sample(frac=1, random_state=0).to_csv(
            path := folder / "ais.csv.zip", index=False, date_format="%Y-%m-%dT%H:%M:%SZ"
        )
    elif form == "filtered":
        pd.concat([tracks, reports(30, 60).assign(MMSI=7, VesselType=52)]).to_csv(path, index=False)
        keys = {"where": "VesselType >= 70"}
    elif form == "parquet":
        tracks.to_parquet(path := folder / "ais.parquet")
    else:
        points = gpd.GeoDataFrame(
            tracks.drop(columns=["LON", "LAT"]), geometry=shapely.points(tracks[["LON", "LAT"]]), crs=4326
        )
        points.to_crs(28992).to_file(path := folder / "ais.gpkg")
    return {"path": path, **keys}


@pytest.mark.parametrize(
    "form", ["semicolons", "utf-16", "danish", "epoch", "zoned zip", "filtered", "parquet", "layer"]
)
def test_files_as_archives_write_them(form, tmp_path):
    tracks = reports(30)
    assert fitted(saved(tracks, form, tmp_path))[0]["sigma_m"] == pytest.approx(fitted(tracks)[0]["sigma_m"], rel=1e-3)


def test_the_traffic_is_a_start_for_the_fleet():
    [row] = run(tracks=reports(240))[1].tables["canal_traffic"].to_dict("records")
    assert (row.pop("class"), row.pop("transits")) == ("cargo, 150–200 m", pytest.approx(8766, rel=0.02))
    assert row == pytest.approx(
        {"ships": 240, "passages": 240, "length": 180, "beam": 30, "draught": 9.5, "speed": 4}, rel=0.01
    )


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda each: each.rename(columns={"LAT": "LON", "LON": "LAT"}), "swap_xy"),
        (lambda each: each.drop(columns="MMSI"), 'no column "mmsi"'),
        (lambda each: each.assign(BaseDateTime=each["BaseDateTime"].dt.strftime("%d/%m/%Y %H:%M:%S")), "date_format"),
    ],
)
def test_refusals(change, words):
    with pytest.raises(geo_risk.InputError, match=words):
        geo_risk.check(study(tracks=change(reports(6))))


@pytest.mark.parametrize(
    ("tracks", "words"),
    [
        (reports(6), "too few passages"),
        (reports(1).assign(SOG=0), "too few passages"),
        (reports(30, offsets=(60, -60)), "keep to one side"),
    ],
)
def test_warnings(tracks, words, tmp_path):
    results = run(tracks=tracks)[1]
    assert words in " ".join(results.warnings)
    assert tmp_path / "map.html" in results.write(tmp_path)


def test_a_lone_quote_in_a_name_swallows_no_rows(tmp_path):
    text = reports(30).assign(VesselName="X").to_csv(index=False).splitlines()
    text[1000] = text[3000] = text[1000].removesuffix("X") + '"ANNA'
    (tmp_path / "ais.csv").write_text("\n".join(text))
    assert fitted(tmp_path / "ais.csv")[1].sum() == 4500


@pytest.mark.parametrize(("hours", "outage", "wanted"), [(48, 0, 187), (1, 240, 8766)])
def test_a_quiet_canal_is_not_taken_for_a_gap_in_the_record(hours, outage, wanted):
    tracks = reports(40)
    ship = tracks["MMSI"] % 1000
    tracks["BaseDateTime"] += pd.to_timedelta(ship * (hours - 1) + outage * (ship >= 20), "h")
    assert run(tracks=tracks)[1].tables["canal_traffic"]["transits"].sum() == pytest.approx(wanted, rel=0.03)


def test_small_craft_are_not_fitted():
    ships, yachts = reports(60), reports(40, offsets=(110, 110), seed=2)
    both = pd.concat([ships, yachts.assign(MMSI=yachts["MMSI"] + 500, Length=10)])
    assert fitted(both)[0]["sigma_m"] == pytest.approx(fitted(ships)[0]["sigma_m"])


def test_one_way_traffic_is_modelled_as_such():
    tracks = reports(60, offsets=(45, 45)).query("MMSI % 2 == 0")
    assert run(tracks=tracks)[0]["entries"].sum() == run(tracks=tracks, forward_share=1)[0]["entries"].sum()
    assert "100% of its ships go forward" in " ".join(run(tracks=tracks, forward_share=0.5)[1].warnings)


@pytest.mark.parametrize(
    ("keys", "words"),
    [({"step": 1000}, "usually 1,000 m apart"), ({"correlation_length": 1e5}, "no correlation length")],
)
def test_a_fit_that_falls_short_says_so(keys, words):
    [warning] = run(tracks=reports(30, **{"step": 400} | keys))[1].warnings
    assert words in warning
