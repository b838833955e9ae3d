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
        places = {name: int(each.get("index", "")) - 1 for name, each in fields.items()}
    except (ValueError, OverflowError):
        raise InputError(f"its data do not fill the grid that it describes. {_REMEDY}") from None
    if sorted(places.values()) != list(range(len(fields))):
        raise InputError(f"its fields are not numbered from 1 to {len(fields)}. {_REMEDY}")
    columns = {name: table[..., place] for name, place in places.items()}
    if min(shape[:2]) < 2 or not _in_rows(columns["LON"], columns["LAT"]):
        raise InputError(f"its points are not in rows from west to east. {_REMEDY}")
    longitudes, latitudes = np.unwrap(columns["LON"][0], period=360), columns["LAT"][:, 0]
    rows = np.argsort(latitudes)
    values = {}
    for theirs in fields.keys() & _FIELDS:
        (name, factors), unit = _FIELDS[theirs], fields[theirs].get("units", "")
        if unit not in factors:
            raise InputError(
                f'its {theirs} is in "{unit}", not {" or ".join(factors)}. Give grid.xml, not uncertainty.xml.'
            )
        if (wrong := (columns[theirs] < 0) | np.isinf(columns[theirs])).any():
            raise InputError(f"its {theirs} holds {columns[theirs][wrong][0]:g}, which cannot be shaking. {_REMEDY}")
        values[name] = columns[theirs][rows] * factors[unit]
    return ShakeMap(longitudes, latitudes[rows], values)


def _in_rows(longitudes: Floats, latitudes: Floats) -> bool:
    """Return whether every point lies where the first row and the first column put it."""
    if not ((np.abs(longitudes) <= 540).all() and (np.abs(latitudes) <= 90).all()):
        return False
    across, down = np.diff(np.unwrap(longitudes[0], period=360)).min(), np.diff(np.sort(latitudes[:, 0])).min()
    aside, above = (longitudes - longitudes[0] + 180) % 360 - 180, latitudes - latitudes[:, :1]
    return bool(np.abs(aside).max() < across / 4 and np.abs(above).max() < down / 4)
