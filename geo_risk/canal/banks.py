"""Surface widths measured between polygons of the land or the water."""

import numpy as np
import pandas as pd

from geo_risk.arrays import Floats
from geo_risk.canal.line import Line
from geo_risk.canal.sections import Sections, Stations
from geo_risk.canal.settings import CanalSettings
from geo_risk.errors import located
from geo_risk.sources.columns import Table
from geo_risk.sources.reader import Reader
from geo_risk.spatial.widths import water_widths


def measured_widths(
    banks: Table,
    line: Line,
    sections: Sections,
    stations: Stations,
    settings: CanalSettings,
    reader: Reader,
) -> tuple[Floats, np.ndarray]:
    """Fill the widths that are not given with each segment's median. Also return which of those are capped."""
    given = sections.column("surface_width", stations.section)
    most, wanted = settings.max_surface_width, np.isnan(given) & (stations.section < len(sections))
    if not wanted.any():
        reader.warn(f"{banks.label}: it is not used, since {sections.label} gives every `surface_width`.")
        return given, np.zeros(len(line), dtype=bool)
    with located(banks.label):
        widths = water_widths(line.route, stations.middles[wanted], banks.shapes, most, settings.banks_are)
    by_segment = pd.Series(np.minimum(widths, 2 * most)).groupby(stations.segment[wanted])
    medians = (
        by_segment.median().where(by_segment.count() >= by_segment.size() / 2).reindex(range(len(line))).to_numpy()
    )
    found = np.where(wanted, np.minimum(medians, most)[stations.segment], given)
    fairway = sections.column("fairway_width", stations.section)
    for own, message in (
        (np.isnan(found), "the centreline is mostly out of the water in {}, so there is no result there."),
        (
            (found == most) & (fairway > most),
            "the fairway is wider than `max_surface_width` in {}, so the results there are too safe. Raise that.",
        ),
        (
            medians[stations.segment] > most,
            f"the water is wider than `max_surface_width` in {{}}, and was taken as {most:g} m.",
        ),
        (
            medians[stations.segment] < np.minimum(fairway, most),
            "the water is narrower than `fairway_width` in {}, so the results there are too safe. Correct one of them.",
        ),
    ):
        if (own & wanted).any():
            reader.warn(f"{banks.label}: {message.format(line.describe(stations.segment[own & wanted]))}")
    return found, medians > most
