"""One system's damage in each mesh: as given, or as expected from the shaking and the lines in it."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from geo_risk.arrays import Floats, sums_by
from geo_risk.errors import InputError, counted, listing, suggestion
from geo_risk.lifeline import damage
from geo_risk.lifeline.damage import MATERIALS, SHORT_NAMES, Material
from geo_risk.lifeline.layout import Layout
from geo_risk.lifeline.meshes import Meshes
from geo_risk.lifeline.settings import Power, Water
from geo_risk.lifeline.shaking import MeshShaking
from geo_risk.sources.reader import Reader
from geo_risk.sources.source import Source
from geo_risk.sources.values import name_key, refuse_cells
from geo_risk.spatial.crossings import Crossings


@dataclass(frozen=True)
class Damage:
    """Repairs, or their expected number, in each mesh and, if they come from shaking, on each link."""

    relation: str
    by_mesh: Floats
    by_link: Floats | None = None


def relation_of(name: str, settings: Water | Power, meshes: Meshes) -> str:
    return settings.relation or (
        "given" if f"{name}_damage" in meshes.table.values else "ala" if name == "water" else "hazus"
    )


def from_column(name: str, relation: str, meshes: Meshes, source: Source | None, reader: Reader) -> Damage:
    column, label = f"{name}_damage", meshes.table.label
    if column not in meshes.table.values or source is None:
        raise InputError(f'{label}: relation = "{relation}" needs the column "{column}". Add it, or choose another.')
    values = meshes.table.values[column]
    values = values.fillna(source.defaults[column]) if isinstance(source.defaults.get(column), int | float) else values
    refuse_cells(
        values,
        values.isna(),
        lambda _: f"it has no value. If blank means undamaged, add defaults = {{ {column} = 0 }}.",
    )
    if relation == "given" and values.between(0, 1, inclusive="neither").any():
        reader.warn(
            f"{label}: {column} has fractions of a repair, and each cuts every link in its mesh. "
            'If they are expected numbers, set relation = "expected" to sample them.'
        )
    return Damage(relation, values.to_numpy(dtype=float))


@dataclass(frozen=True)
class Exposure:
    name: str
    settings: Water | Power
    layout: Layout
    crossings: Crossings
    shaking: MeshShaking
    reader: Reader

    def damage(self, relation: str) -> Damage:
        meshes, crossings = self.shaking.meshes, self.crossings
        line, cell, share = crossings.line, crossings.cell, crossings.share
        km, local = self.layout.lengths[line] * share / 1000, np.nan_to_num(meshes.column(f"{self.name}_local_km"))
        terms = self._terms(relation, (sums_by(cell, km, len(meshes)) > 0) | (local > 0))
        self._note_unused(relation)
        repairs = km * sum(by_link[line] * by_mesh[cell] for by_link, by_mesh in terms)
        by_mesh = sums_by(cell, repairs, len(meshes))
        for by_link, rate in terms if local.any() else ():
            # Lines that are not in the network are taken to be like its own on average.
            by_mesh += local * rate * np.average(by_link, weights=self.layout.lengths + 1e-9)
        return Damage(relation, by_mesh, sums_by(line, repairs, len(self.layout.ends)))

    def _terms(self, relation: str, needed: np.ndarray) -> list[tuple[Floats, Floats]]:
        """Return pairs of a factor for each link and a rate per km for each mesh."""
        settings, shaking = self.settings, self.shaking
        measure = "pga_g" if isinstance(settings, Power) and relation == "hazus" else "pgv_cm_s"
        if not shaking.has(measure) and not (relation == "ala" and shaking.has("pgd_m")):
            raise InputError(
                f"{self.reader.study}, lifeline.{self.name}: there is no damage. "
                f'Give the meshes a column "{self.name}_damage", '
                f"or give `{measure}` or a `shakemap` under [lifeline.shaking]."
            )
        if relation == "ala":
            both = (("pgv_cm_s", "k1", damage.ala_shaking), ("pgd_m", "k2", damage.ala_ground_failure))
            return [
                (self._factor(factor), shaking.rate(name, rate, needed))
                for name, factor, rate in both
                if shaking.has(name)
            ]
        if form := settings.japanese:
            ground = shaking.factor("cg") * shaking.factor("cl")
            rate = shaking.rate(measure, partial(damage.japanese, a=form.a, v0=form.v0, b=form.b), needed)
            return [(self._factor("cp") * self.layout.column("cd", 1.0), ground * rate)]
        if isinstance(settings, Power):
            return self._circuits(settings, needed)
        by_link = np.where(self._factor("ductile"), damage.DUCTILE, 1.0)
        return [(by_link, shaking.rate(measure, damage.hazus_shaking, needed))]

    def _circuits(self, settings: Power, needed: np.ndarray) -> list[tuple[Floats, Floats]]:
        circuits = self.layout.column("circuits_per_km", settings.circuits_per_km or np.nan)
        anchored = self.layout.column("anchored", settings.anchored)
        if np.isnan(circuits).any():
            raise InputError(
                f"{self.reader.study}, lifeline.power: damage from shaking needs `circuits_per_km`. Add it."
            )
        return [
            (
                circuits * (anchored == kind),
                self.shaking.rate("pga_g", partial(damage.failing_circuits, anchored=kind), needed),
            )
            for kind in (False, True)
            if (anchored == kind).any()
        ]

    def _factor(self, name: str) -> Floats:
        """Return each link's own factor, or else its material's, or else that of cast iron."""
        links, found = self.layout.links, self.layout.column(name)
        if isinstance(self.settings, Water) and "material" in links.values:
            materials, known = links.values["material"].rename(links.read_from["material"]), _materials(self.settings)
            factors = {each: getattr(known.get(name_key(each)), name, None) for each in materials.dropna().unique()}
            by_material = materials.map(factors).to_numpy(dtype=float)
            unknown = materials.notna() & np.isnan(found) & np.isnan(by_material)
            refuse_cells(
                materials,
                unknown & ~materials.where(unknown).duplicated(),
                lambda cell: (
                    f'"{cell}" has no {name}. Give it under [lifeline.water.materials]. '
                    + ("" if name_key(cell) in known else suggestion(cell, MATERIALS))
                ),
            )
            found = np.where(np.isnan(found), by_material, found)
        if (lacking := int((np.isnan(found) & (self.layout.lengths > 0)).sum())) and isinstance(self.settings, Water):
            self.reader.warn(
                f"{links.label}: there is no `material` for {counted(lacking, 'pipe')}, so they count as "
                f"{'having Cp = 1' if name == 'cp' else 'cast iron'}."
            )
        if name == "cp" or not isinstance(self.settings, Water):
            return np.nan_to_num(found, nan=1.0)
        return np.nan_to_num(found, nan=float(getattr(_materials(self.settings)["cast_iron"], name)))

    def _note_unused(self, relation: str) -> None:
        if not isinstance(self.settings, Water):
            return
        if relation != "ala" and "pgd_m" in self.shaking.meshes.table.values:
            self.reader.warn(
                f'lifeline.water: ground failure is left out, since only relation = "ala" uses pgd_m, not "{relation}".'
            )
        links = self.layout.links
        used = {
            "cast_iron",
            *map(name_key, links.values["material"].dropna().unique() if "material" in links.values else ()),
        }
        used |= {SHORT_NAMES[name] for name in used & SHORT_NAMES.keys()}
        if unused := [name for name in self.settings.materials if name_key(name) not in used]:
            self.reader.warn(
                f"lifeline.water.materials: no link is of {listing(unused)}. Spell it as in {links.label}."
            )


def _materials(settings: Water) -> dict[str, Material]:
    """A change to a material holds for its short names too, unless one of those has its own."""
    changes = {name_key(name): own.model_dump(exclude_none=True) for name, own in settings.materials.items()}
    known = {name: replace(MATERIALS.get(name, Material()), **changes.get(name, {})) for name in (*MATERIALS, *changes)}
    return known | {short: replace(known[name], **changes.get(short, {})) for short, name in SHORT_NAMES.items()}
