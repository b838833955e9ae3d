"""The shaking in each mesh: from a column, a ShakeMap, a raster or one number."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from geo_risk.arrays import Floats
from geo_risk.errors import InputError, counted, listing, located
from geo_risk.lifeline.meshes import SHAKING_UNITS, Meshes
from geo_risk.lifeline.settings import Intensity, Shaking
from geo_risk.sources.reader import Reader
from geo_risk.sources.shakemap import ShakeMap, read_shakemap
from geo_risk.spatial.nearness import nearest_points
from geo_risk.spatial.zonal import Curve, mosaic_means

# Greater values have never been recorded. If none reaches the second, the unit is in doubt.
_PLAUSIBLE: Mapping[str, tuple[float, float]] = {"pgv_cm_s": (600, 3), "pga_g": (5, 0.02), "pgd_m": (20, 0)}
# How far, in m, a mesh without a value may borrow one: enough for a coast, or for a census's empty cells.
_BORROWED = 2000.0


def read_shakemap_of(settings: Shaking, reader: Reader) -> ShakeMap | None:
    if not (path := settings.shakemap):
        return None
    root = reader.xml(path, "lifeline.shaking.shakemap")
    with located(path):
        return read_shakemap(root)


@dataclass
class MeshShaking:
    """Reads each measure when a system first asks for it. `used` then holds them."""

    settings: Shaking
    meshes: Meshes
    reader: Reader
    used: dict[str, Floats] = field(default_factory=dict)

    @cached_property
    def _shakemap(self) -> ShakeMap | None:
        return read_shakemap_of(self.settings, self.reader)

    def has(self, name: str) -> bool:
        return bool(self._origins(name))

    def _origins(self, name: str) -> list[str]:
        intensity, key = getattr(self.settings, name), f"lifeline.shaking.{name}"
        origins = [(intensity.label(key) if intensity.path is not None else key)] if intensity else []
        origins += [self.meshes.table.label] if name in self.meshes.table.values else []
        return origins + ([self.settings.shakemap or ""] if self._shakemap and name in self._shakemap.values else [])

    def rate(self, name: str, relation: Curve, needed: np.ndarray) -> Floats:
        """Return a relation's value in each mesh. It is far from linear, so on a raster it is applied to each pixel."""
        found, intensity = relation(self._at(name, needed)), getattr(self.settings, name)
        if intensity is None or intensity.value is not None:
            return found
        rates, covered = self._from_rasters(name, intensity, relation)
        # Where a map of ground failure has no value, the ground does not fail.
        return np.where(covered > 0, rates * (covered if name == "pgd_m" else 1), found)

    def _from_rasters(self, name: str, intensity: Intensity, through: Curve | None = None) -> tuple[Floats, Floats]:
        table, quantity = self.meshes.table, (name, SHAKING_UNITS[name], np.inf)
        return mosaic_means(
            intensity, f"lifeline.shaking.{name}", quantity, table.shapes, table.label, self.reader, through
        )

    def factor(self, name: str) -> Floats:
        """Return a factor of the ground: 1 without its column, and the nearest mesh's where that is blank."""
        values = self.meshes.column(name).copy()
        if (blank := np.isnan(values)).any() and not blank.all():
            self.reader.warn(
                f"{self.meshes.table.label}: {name} is blank for "
                f"{counted(int(blank.sum()), 'mesh', 'meshes')}, so the nearest mesh's was used."
            )
            values[blank] = values[~blank][nearest_points(self.meshes.centres[blank], self.meshes.centres[~blank])[0]]
        return np.nan_to_num(values, nan=1.0)

    def _at(self, name: str, needed: np.ndarray) -> Floats:
        """Return a measure, which every mesh that is `needed` must have."""
        label, *others = self._origins(name)
        if others:
            raise InputError(f"{label}: {others[0]} also gives {name}. Keep one of them.")
        if name not in self.used:
            self.used[name] = self._read(name, label)
        values = self.used[name]
        if len(lacking := np.flatnonzero(np.isnan(values) & needed)):
            values[lacking] = self._stand_ins(name, label, values, lacking)
        return np.nan_to_num(values)

    def _read(self, name: str, label: str) -> Floats:
        intensity: Intensity | None = getattr(self.settings, name)
        if intensity and intensity.value is not None:
            values = np.full(len(self.meshes), intensity.value)
        elif intensity:
            values = self._from_rasters(name, intensity)[0]
        elif name in self.meshes.table.values or not self._shakemap:
            values = self.meshes.column(name).copy()
        else:
            values = self._shakemap.at(name, self.meshes.centres)
        highest, (most, least) = np.fmax.reduce(values), _PLAUSIBLE[name]
        remedy = f'If it is in another unit, name that in units = {{ {name} = "…" }}.'
        if highest > most:
            raise InputError(f"{label}: {name} reaches {highest:g}, more than any earthquake brings. {remedy}")
        if 0 < highest < least:
            self.reader.warn(f"{label}: {name} is nowhere above {highest:.2g}, which does next to no damage. {remedy}")
        return values

    def _stand_ins(self, name: str, label: str, values: Floats, lacking: np.ndarray) -> Floats:
        which = f"{counted(len(lacking), 'mesh', 'meshes')} with lines ({listing(self.meshes.codes.iloc[lacking], 4)})"
        if name == "pgd_m":
            self.reader.warn(f"{label}: it has no {name} for {which}, where the ground is taken not to fail.")
            return np.zeros(len(lacking))
        if len(known := np.flatnonzero(~np.isnan(values))):
            nearest, distances = nearest_points(self.meshes.centres[lacking], self.meshes.centres[known])
            if distances.max() <= _BORROWED:
                self.reader.warn(f"{label}: it has no {name} for {which}, so the nearest mesh's was used.")
                return values[known[nearest]]
        raise InputError(f"{label}: it has no {name} at or near {which}. Give shaking that covers the whole network.")

    def note_unused(self) -> None:
        stated = [name for name in SHAKING_UNITS if getattr(self.settings, name) and name not in self.used]
        if unused := stated + ["shakemap"] * bool(self.settings.shakemap and not self.used):
            self.reader.warn(
                f"lifeline.shaking: no system's damage comes from {listing(unused)}. Check each `relation`."
            )
