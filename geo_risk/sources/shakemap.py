"""Reads a USGS ShakeMap grid.xml."""

from dataclasses import dataclass
from xml.etree.ElementTree import Element

import numpy as np

from geo_risk.arrays import Floats
from geo_risk.errors import InputError, listing

# Our name for each field, and the factor for each unit that ShakeMap has written it in.
_FIELDS = {"PGV": ("pgv_cm_s", {"cms": 1.0, "cm/s": 1.0}), "PGA": ("pga_g", {"pctg": 0.01, "%g": 0.01, "g": 1.0})}
_REMEDY = "Download grid.xml again."


@dataclass(frozen=True)
class ShakeMap:
    """`values` have a row for each of the rising `latitudes`, and a column for each of the `longitudes`."""

    longitudes: Floats
    latitudes: Floats
    values: dict[str, Floats]

    def at(self, name: str, degrees: Floats) -> Floats:
        """Return the nearest point's value, which includes that point's soil. Beyond the grid it is NaN."""
        from scipy.interpolate import RegularGridInterpolator

        longitudes = self.longitudes[0] + (degrees[:, 0] - self.longitudes[0]) % 360
        grid = RegularGridInterpolator(
            (self.latitudes, self.longitudes), self.values[name], "nearest", bounds_error=False
        )
        return grid(np.column_stack([degrees[:, 1], longitudes]))


def read_shakemap(root: Element) -> ShakeMap:
    fields = {each.get("name", "").upper(): each for each in root.findall("{*}grid_field")}
    data, layout = root.find("{*}grid_data"), root.find("{*}grid_specification")
    if data is None or layout is None or not {"LON", "LAT"} <= fields.keys() or not fields.keys() & _FIELDS:
        raise InputError(
            f"it is not a ShakeMap grid with PGV or PGA; it has {listing(fields) or 'no fields'}. {_REMEDY}"
        )
    try:
        shape = (int(layout.get("nlat", "")), int(layout.get("nlon", "")), len(fields))
        table = np.array((data.text or "").split(), dtype=float).reshape(shape)
        columns = {name: table[..., int(each.get("index", "")) - 1] for name, each in fields.items()}
    except (ValueError, IndexError):
        raise InputError(f"its data do not fill the grid that it describes. {_REMEDY}") from None
    longitudes, latitudes = np.unwrap(columns["LON"][0], period=360), columns["LAT"][:, 0]
    rows = np.argsort(latitudes)
    if min(shape[:2]) < 2 or (np.diff(longitudes) <= 0).any() or (np.diff(latitudes[rows]) <= 0).any():
        raise InputError(f"its points are not in rows from west to east. {_REMEDY}")
    values = {}
    for theirs in fields.keys() & _FIELDS:
        (name, factors), unit = _FIELDS[theirs], fields[theirs].get("units", "")
        if unit not in factors:
            raise InputError(
                f'its {theirs} is in "{unit}", not {" or ".join(factors)}. Give grid.xml, not uncertainty.xml.'
            )
        values[name] = columns[theirs][rows] * factors[unit]
    return ShakeMap(longitudes, latitudes[rows], values)
