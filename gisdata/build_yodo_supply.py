"""Builds the layers of the bundled study yodo-supply. Run it as: python gisdata/build_yodo_supply.py [FOLDER]

The rivers are those of yodo-drought. The flows and every requirement are made up, the flows from a fixed seed.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
import shapely
from build_yodo import CONFLUENCE, DIVIDES, RIVERS, smooth
from shapely.ops import substring
from sketches import write

# Each river's cuts, as shares of its length, and for each reach its id, name and required flow in m³/s.
REACHES = {
    "Shorenji": ((0.8,), [("shorenji", "Upper Shorenji", 1.0), ("below_a", "Below Shorenji dam", 3.0)]),
    "Uda": ((0.55,), [("uda", "Upper Uda", 0.5), ("below_b", "Below Murou dam", 1.5)]),
    "Nabari": ((0.4, 0.62), [
        ("nabari_1", "Nabari at the town", 2.0), ("nabari_2", "Middle Nabari", 3.0), ("nabari_3", "Lower Nabari", 3.0),
    ]),
    "Kizu": ((0.22, 0.45, 0.65, 0.83), [
        ("kizu_1", "Kizu at Kasagi", 2.0), ("kizu_2", "Kizu at Kamo", 2.5), ("kizu_3", "Kizu at Kyotanabe", 1.5),
        ("kizu_4", "Kizu at Joyo", 2.5), ("kizu_5", "Kizu at Yawata", 1.0),
    ]),
}  # fmt: skip
DOWNSTREAM = {"below_a": "nabari_1", "below_b": "nabari_1", "kizu_5": ""}
# The median flow into each dam in m³/s, and the spread of its logarithm, in each season of two months.
MEDIANS = np.array([[3.4, 5.2, 6.6, 7.6, 7.4, 3.8], [1.9, 2.8, 3.5, 4.0, 3.9, 2.1]])
SPREADS = np.array([0.4, 0.45, 0.6, 0.75, 0.7, 0.45])
YEARS = 40


def courses() -> dict[str, shapely.LineString]:
    """Return the stretch of each river that the study follows. Its two branches meet where the Uda ends."""
    nabari, kizu = RIVERS["Nabari"], RIVERS["Kizu"]
    joins, meets = nabari.index(RIVERS["Uda"][-1]), nabari.index(RIVERS["Shorenji"][-1])
    points = {
        "Shorenji": [*smooth(RIVERS["Shorenji"]), *smooth(nabari)[4 * meets + 1 : 4 * joins + 1]],
        "Uda": smooth(RIVERS["Uda"]),
        "Nabari": smooth(nabari)[4 * joins :],
        "Kizu": smooth(kizu)[4 * kizu.index(nabari[-1]) :],
    }
    return {name: shapely.LineString(np.array(each)) for name, each in points.items()}


def reaches() -> list[tuple[dict[str, object], shapely.Geometry]]:
    order = [key for _, own in REACHES.values() for key, _, _ in own]
    found = []
    for river, course in courses().items():
        cuts, own = REACHES[river]
        for (key, name, required), start, end in zip(own, (0, *cuts), (*cuts, 1), strict=True):
            below = DOWNSTREAM[key] if key in DOWNSTREAM else order[order.index(key) + 1]
            line = shapely.transform(substring(course, start, end, normalized=True), lambda points: points.round(4))
            found.append(
                (
                    {"id": key, "name": name, "downstream": below, "required_flow": required, "max_concentration": 3.5},
                    line,
                )
            )
    return found


def flows() -> pd.DataFrame:
    random, steps = np.random.default_rng(1987), 72 * YEARS
    shocks = random.multivariate_normal([0, 0], [[1, 0.85], [0.85, 1]], steps)
    scores = np.zeros((steps, 2))
    for step in range(1, steps):
        scores[step] = 0.65 * scores[step - 1] + (1 - 0.65**2) ** 0.5 * shocks[step]
    season = np.arange(steps) % 72 // 12
    values = (MEDIANS.T[season] * np.exp(SPREADS[season, None] * scores)).round(1)
    dates = np.datetime64("1981-01") + np.arange(steps) // 6 + (np.arange(steps) % 6 * 5).astype("m8[D]")
    return pd.DataFrame({"date": dates, "shorenji": values[:, 0], "murou": values[:, 1]})


def build(folder: Path) -> None:
    folder.mkdir(exist_ok=True)
    write(folder / "reaches.geojson", reaches())
    flows().to_csv(folder / "flows.csv", index=False, lineterminator="\n")
    write(folder / "rivers.geojson", [({}, shapely.LineString(smooth(way))) for way in RIVERS.values()])
    write(folder / "divides.geojson", [({}, shapely.LineString(smooth(divide))) for divide in DIVIDES])
    write(folder / "places.geojson", [({"name": "To the Yodo and Osaka"}, shapely.Point(CONFLUENCE))])


if __name__ == "__main__":
    build(Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parent / "yodo-supply")
