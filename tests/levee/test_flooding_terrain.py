"""Land at 3 m in a closed basin fills to the river's 5, 6 and 7 m, whatever lies near the breach or the home."""

import numpy as np
import pytest
import rasterio
import shapely

import geo_risk
from tests.levee.polder import flooded, homes
from tests.levee.studies import PLANE, line, table

FILLED, DRY = pytest.approx([2, 3, 4], abs=0.07), [0, 0, 0]


def with_levee(y, half=3, slope=3):
    return np.maximum(3, 7 - np.maximum(np.abs(y) - half, 0) / slope)


def depths(folder, ground, home, north=100, levee=None, **keys):
    """The curve makes the loss equal the depth at the home."""
    x, y = np.meshgrid(np.arange(-99, 400, 2), np.arange(north - 1, -300, -2))
    levels = np.where((y < 20) & ((x < 0) | (x > 300) | (y < -200)), 12, ground(x, y))
    place = rasterio.Affine(2, 0, -100, 0, -2, north)
    with rasterio.open(folder / "terrain.tif", "w", "GTiff", *x.shape[::-1], 1, PLANE, place, "float32") as file:
        file.write(levels.astype("float32"), 1)
    shape = shapely.Point(home) if isinstance(home, tuple) else home
    keys |= {
        "assets": homes((0, 0), value=10, curve="depth").set_geometry([shape], crs=PLANE),
        "curves": table(curve="depth", depth=[0, 10], fraction=[0, 1]),
        "hydrograph": [{"hour": 0, "share": 0}, {"hour": 1, "share": 1}, {"hour": 2, "share": 1}],
    }
    levee = {"lines": line([(-50, 0), (350, 0)], land_side=["right"]), "section_length": 5000} | (levee or {})
    study = flooded(folder, levee, breach_width=50, mapped_floods=0, **keys)
    return geo_risk.run(study).tables["levee_losses"]


@pytest.mark.parametrize(
    ("ground", "home", "keys", "wanted"),
    [
        pytest.param(lambda x, y: 3, (150, -120), {"north": 0}, FILLED, id="terrain cut at the levee"),
        pytest.param(lambda x, y: 3, (150, -120), {"north": -4}, FILLED, id="terrain cut short of it"),
        pytest.param(lambda x, y: with_levee(y), (150, -19), {"cell_size": 30}, FILLED, id="home on the scour"),
        pytest.param(lambda x, y: with_levee(y), (60, -19), {"cell_size": 30}, FILLED, id="home at the toe"),
        pytest.param(lambda x, y: with_levee(y, 4, 30), (150, -180), {}, FILLED, id="very wide levee"),
        pytest.param(lambda x, y: np.where(abs(y + 110) < 2, 9, 3), (60, -103), {}, FILLED, id="wet side of a bank"),
        pytest.param(lambda x, y: np.where(abs(y + 114) < 2, 9, 3), (60, -119), {}, DRY, id="dry side of a bank"),
        pytest.param(
            lambda x, y: np.where(abs(y + 60) < 3, 9, with_levee(y)),
            (150, -160),
            {"cell_size": 50},
            DRY,
            id="second bank beside the breach",
        ),
        pytest.param(
            lambda x, y: np.where((abs(y + 104) < 4) & (abs(x - 140) > 8), 9, 3),
            (60, -170),
            {"cell_size": 30},
            FILLED,
            id="underpass",
        ),
        pytest.param(
            lambda x, y: 3,
            (150, -120),
            {"cell_size": 42, "river": line([(-100, 12), (400, 12)])},
            FILLED,
            id="river close outside",
        ),
    ],
)
def test_the_depth_at_a_home(tmp_path, ground, home, keys, wanted):
    assert depths(tmp_path, ground, home, **keys)["loss"].tolist() == wanted


def test_a_ditch_is_not_the_land(tmp_path):
    found = depths(tmp_path, lambda x, y: np.where(abs(y + 44) < 2, 1, with_levee(y)), (150, -30))
    assert (found["sill"].tolist(), found["loss"].tolist()) == ([3, 3, 3], FILLED)


@pytest.mark.parametrize(
    "shape",
    [
        shapely.MultiPoint([(150, -120), (150, -280)]),
        shapely.LineString([(150, -120), (150, -280)]),
        shapely.box(150, -120, 155, -115) | shapely.box(150, -280, 155, -275),
    ],
)
def test_an_asset_that_is_half_in_the_basin_takes_half_the_loss(tmp_path, shape):
    assert (2 * depths(tmp_path, lambda x, y: 3, shape)["loss"]).tolist() == FILLED


@pytest.mark.parametrize("degrees", [20, 45, 110])
def test_a_thin_slanting_bank_holds(tmp_path, degrees):
    cos, sin = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))

    def ground(x, y):
        # A square bank around the home, turned on the grid.
        reach = np.maximum(abs((x - 150) * cos + (y + 130) * sin), abs((y + 130) * cos - (x - 150) * sin))
        return np.where(abs(reach - 45) <= 1.01, 9, 3)

    assert depths(tmp_path, ground, (150, -130))["loss"].tolist() == DRY
