import geopandas as gpd
import numpy as np
import pandas as pd
import pytest

import geo_risk


def dutch_ranking(sections, data):
    """Return our chance of piping and the file's own, weighted over the scenarios of the nearest cross-section."""
    rows = pd.read_csv(data / "dutch_dike/Piping_data.csv")
    theirs = (rows["pf_s"] * rows["scenariokans"]).groupby(rows["m_value"]).sum() / rows.groupby("m_value")[
        "scenariokans"
    ].sum()
    middles = (sections["from_m"] + sections["to_m"]).to_numpy() / 2
    nearest = np.abs(middles[:, None] - theirs.index.to_numpy()).argmin(axis=1)
    return pd.DataFrame({"ours": sections["p_piping"].to_numpy(), "theirs": theirs.to_numpy()[nearest]})


def test_the_dutch_dike_is_ranked_as_its_own_assessment_ranks_it(study_on_public_data, shared):
    results = geo_risk.run(study_on_public_data("dutch-dike.toml"))
    sections = results.layers["levee_sections"]
    assert (len(sections), sections["to_m"].max()) == (145, pytest.approx(28_900, abs=10))
    assert sections["p_slip"].isna().all()
    assert any("weights do not add up to 1" in each for each in results.warnings)
    assert dutch_ranking(sections, shared / "data").corr("spearman").iloc[0, 1] >= 0.95


def test_muncie_in_feet_has_overflow_only(study_on_public_data, shared):
    results = geo_risk.run(study_on_public_data("muncie.toml"))
    sections = results.layers["levee_sections"]
    assert sections[["p_slip", "p_piping"]].isna().all().all()
    assert "Not assessed: slip and piping." in results.findings[1]
    assert sections.length[sections["from_m"] == 0].tolist() == pytest.approx([200 / 0.3048] * 2, rel=1e-3)
    crests, levels = (
        pd.read_csv(shared / "data/muncie" / name, dtype={"levee": str}) for name in ("crests.csv", "water_levels.csv")
    )
    checked = 0
    for each in sections[sections["p_overflow"].between(0.003, 0.4)].itertuples():
        own = crests[
            (crests["levee"] == each.levee)
            & (0.3048 * crests["station_ft"]).between(each.from_m, each.to_m + (each.to_m % 200 > 0))
        ]
        middle = (each.from_m + each.to_m) / 2 / 0.3048
        floods = levels[levels["levee"] == each.levee].sort_values("station_ft").groupby("return_period")
        curve = floods.apply(lambda flood, middle=middle: np.interp(middle, flood["station_ft"], flood["level_ft"]))
        assert each.p_overflow == pytest.approx(
            np.exp(-np.interp(own["crest_ft"].min(), curve, np.log(curve.index))), rel=1e-4
        )
        checked += 1
    assert checked == 10
    losses = results.tables["levee_losses"].query("return_period == 100").groupby("levee")["loss"].max()
    exposed = gpd.read_file(shared / "data/muncie/Muncie-SI_CRS2965.shp")["val_struct"].sum()
    assert 0 < losses["7300"] < exposed
    assert sections["risk"].notna().all()
    assert sections["risk"].max() * 0.99 < results.layers["levee_floodplain"]["risk"].sum() < sections["risk"].sum()
