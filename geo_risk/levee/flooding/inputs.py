"""Reads the terrain and what stands on it, and lays out a breach for each section."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely
from rasterio import Affine
from rasterio.features import rasterize
from rasterio.transform import array_bounds

from geo_risk.arrays import Floats
from geo_risk.errors import InputError, Problems, located
from geo_risk.levee.flooding import assets
from geo_risk.levee.flooding.breaches import Sampler, breaches_of, land_behind, land_sides, profiles
from geo_risk.levee.flooding.damage import Assets
from geo_risk.levee.flooding.flood import WALL, Breach, Ground, Router
from geo_risk.levee.flooding.placing import cells_beside
from geo_risk.levee.flooding.settings import FloodingSettings
from geo_risk.levee.lines import Lines, Remarks
from geo_risk.levee.section import Site
from geo_risk.sources.columns import Column, Table, check_keys
from geo_risk.sources.files import File
from geo_risk.sources.rasters import Raster, open_raster
from geo_risk.sources.reader import Reader
from geo_risk.sources.units import convert
from geo_risk.sources.values import refuse_cells
from geo_risk.spatial.measure import moved, reprojected
from geo_risk.spatial.terrain import Cells, pixels_at, resampled

_KEY = "levee.flooding"
_HYDROGRAPH = (
    Column("hour", "number", unit="h", minimum=0, blanks="refused"),
    Column("share", "probability", blanks="refused"),
)
_USUAL_HOURS = 24.0
# Terrain that stops within this many m of a levee's line was cut along the levee.
_CUT_WITHIN = 15
_HEIGHTS = dict.fromkeys(("foot", "feet", "ft"), "ft") | dict.fromkeys(
    ("us survey foot", "ftus", "us-ft"), "survey_foot"
)
_FEET = 'If its heights are in feet, give it units = { elevation = "ft" }.'


@dataclass(frozen=True)
class Flooding:
    """`breaches` are by section. `spots` are the assets' places in the system of `cells`."""

    settings: FloodingSettings
    cells: Cells
    router: Router
    breaches: Sequence[Breach | None]
    assets: Assets
    spots: Floats
    has_people: bool


def read_tables(
    settings: FloodingSettings, reader: Reader
) -> tuple[assets.Register, tuple[Floats, Floats], Table | None, File]:
    """Return all that does not depend on the levees: the assets, the hydrograph, the river and the terrain's file."""
    problems = Problems()
    with problems.collect():
        register = assets.read_register(settings, reader)
    with problems.collect():
        hydrograph = _hydrograph(settings, reader)
    with problems.collect():
        river = reader.table(settings.river, f"{_KEY}.river", (), "any") if settings.river else None
    with problems.collect():
        check_keys(settings.terrain, ["elevation"], f"{reader.study}, {_KEY}.terrain")
        if (
            isinstance(settings.terrain.path, list)
            and len(files := reader.files(settings.terrain.path, f"{_KEY}.terrain")) == 1
        ):
            file = files[0]
        else:
            raise InputError(
                f"{reader.study}, {_KEY}.terrain: this is not one raster file. Merge any tiles into one GeoTIFF."
            )
    problems.raise_any()
    return register, hydrograph, river, file


def read_flooding(settings: FloodingSettings, lines: Lines, sites: Sequence[Site | None], reader: Reader) -> Flooding:
    problems = Problems()
    with problems.collect():
        sides = land_sides(lines)
    with problems.collect():
        register, (times, shares), river, file = read_tables(settings, reader)
    problems.raise_any()
    with open_raster(file, settings.terrain, reader.warn_of(file.label)) as raster:
        band, metres = raster.band(settings.terrain.layer), _unit_of_height(raster, settings, reader)
        with located(file.label):
            cells = Cells.over(raster, settings.cell_size)
        levels, ridges = resampled(raster, band, cells, metres)
        if np.nanmax(np.abs(levels), initial=0) > 9000 or np.nanmin(levels, initial=0) < -500:
            raise InputError(
                f"{file.label}: its levels run from {np.nanmin(levels):g} to {np.nanmax(levels):g} m. "
                "List its no-data value in `missing`, or correct its `units`."
            )

        def sample(points: Floats) -> Floats:
            return metres * pixels_at(raster, band, points, cells.crs)

        walls = [moved(levee.route.degrees, 4326, cells.crs) for levee in lines.levees]
        for wall in (each for each in walls if np.isfinite(each).all()):
            ridges[tuple(cells.faces_crossed(wall).T)] = WALL
        breaches = _breaches(settings, lines, sites, sides, cells, levels, sample, file.label, reader)
        levees = np.array([shapely.LineString(each) for each in walls])
        placed, spots = assets.placed(register, cells, levels, sample, levees, reader)
    outlets = _river_cells(river, cells, levees, lines, breaches, reader) if river is not None else None
    ground = Ground.of(levels, cells.size, ridges, outlets, _along(levees, cells))
    router = Router(ground, settings.roughness, times, shares)
    return Flooding(settings, cells, router, breaches, placed, spots, "people" in register.table.values)


def _unit_of_height(raster: Raster, settings: FloodingSettings, reader: Reader) -> float:
    written = (raster.dataset.units[0] or "").lower()
    stated = written if written in {"cm", "mm"} else _HEIGHTS.get(written)
    if unit := settings.terrain.units.get("elevation", stated):
        with located(f"{raster.label}, units.elevation"):
            return float(convert(1.0, unit, "m"))
    if raster.crs.is_projected and raster.crs.axis_info[0].unit_conversion_factor != 1:
        reader.warn(f"{raster.label}: its coordinates are not in metres, but its heights were taken to be. {_FEET}")
    return 1.0


def _hydrograph(settings: FloodingSettings, reader: Reader) -> tuple[Floats, Floats]:
    """Return seconds, and the river's share of its peak. Afterwards it is down at the sill."""
    hours = settings.duration_h or _USUAL_HOURS
    times, shares = (
        np.array([0, hours / 2, hours]),
        np.array([1, 1, 1] if settings.hydrograph == "constant" else [0, 1, 0], dtype=float),
    )
    if settings.hydrograph_table:
        table = reader.table(settings.hydrograph_table, f"{_KEY}.hydrograph", _HYDROGRAPH)
        times, shares = table.values[["hour", "share"]].to_numpy().T
        refuse_cells(
            table.values["hour"],
            np.diff(times, prepend=-1) <= 0,
            lambda cell: f"{cell} is not after the row before. Sort the rows.",
        )
        hours = settings.duration_h or times[-1]
        kept = np.unique(np.r_[0, times[times < hours], hours])
        times, shares = kept, np.interp(kept, times, shares)
        if shares.max() < 0.999 or not 0 < hours <= 2400:
            raise InputError(
                f"{table.label}: within {hours:g} hours it must reach its peak, a `share` of 1, "
                "and 2,400 hours is the most. Scale it, or correct `duration_h`."
            )
    if settings.after_h:
        times, shares = np.r_[times, hours + 1e-3, hours + 1e-3 + settings.after_h], np.r_[shares, 0, 0]
    return 3600 * times, shares


def section_level(site: Site | None, name: str) -> float:
    """Return the lowest mean of a level among a section's scenarios, or NaN."""
    return (
        min((each.section.mean(name) for each in site.scenarios if name in each.section.variables), default=np.nan)
        if site
        else np.nan
    )


def _breaches(
    settings: FloodingSettings,
    lines: Lines,
    sites: Sequence[Site | None],
    sides: np.ndarray,
    cells: Cells,
    levels: Floats,
    sample: Sampler,
    label: str,
    reader: Reader,
) -> list[Breach | None]:
    width, remarks = settings.breach_width, Remarks(lines)
    behind = [each for levee in lines.levees for each in profiles(levee, sides[levee.sections], cells, width, sample)]
    land, toes = np.transpose([land_behind(each, cells.pixel) for each in behind])
    given, crests = (np.array([section_level(site, name) for site in sites]) for name in ("land_level", "crest"))
    floods = np.array([site.table.levels[-1] if site else np.nan for site in sites])
    if np.isnan(land - floods).all():
        raise InputError(
            f"{label}: it does not cover the land behind any section. Check its `crs`, and the lines' `land_side`."
        )
    if abs(gap := np.nanmedian(land - floods)) > 20:
        raise InputError(
            f"{label}: the land behind the levees is about {abs(gap):,.0f} m {'above' if gap > 0 else 'below'} their "
            f"highest flood. Check that both have the same datum. {_FEET}"
        )
    sills, found = np.where(np.isnan(given), land, given), list[Breach | None]()
    for levee in lines.levees:
        own = levee.sections
        found += breaches_of(levee, sides[own], cells, ~np.isnan(levels), width, sills[own], toes[own], sample)
    absent = np.array([breach is None and site is not None for breach, site in zip(found, sites, strict=True)])
    remarks.add(f"{label}: it has no ground behind {{}}, so the risk there is not assessed.", np.flatnonzero(absent))
    remarks.add(
        f"{label}: it is over 2 m from the `land_level` of {{}}. Check the datums, and `land_side`.",
        np.flatnonzero(np.abs(given - land) > 2),
    )
    remarks.add(
        f"{label}: the land behind {{}} is above the crest. Check the datums, and `land_side`.",
        np.flatnonzero(land > crests),
    )
    for message in remarks.messages:
        reader.warn(message)
    return found


def _river_cells(
    river: Table, cells: Cells, levees: np.ndarray, lines: Lines, breaches: Sequence[Breach | None], reader: Reader
) -> np.ndarray:
    shapes = reprojected(river.shapes, cells.crs)
    found = _covered(shapes[shapely.area(shapes) > 0], cells.shape, cells.transform)
    # A line drains the cells on its own side of a levee, however close it runs.
    frame = shapely.box(*array_bounds(*cells.shape, cells.transform))
    thin = shapely.intersection(shapes[shapely.area(shapes) == 0], frame)
    own = cells_beside(shapely.get_coordinates(shapely.segmentize(thin, cells.transform.a / 3)), cells, levees)
    found[tuple(own[cells.holds(own)].T)] = True
    if not found.any():
        reader.warn(
            f"{river.label}: it covers no cell of the terrain, so no water leaves by it. Check its `crs`, "
            "or give it as lines."
        )
    if into := [number for number, each in enumerate(breaches) if each and found[tuple(each.inlets.T)].any()]:
        reader.warn(
            f"{river.label}: the breach of {lines.describe(into)} opens onto it, so little will flood. "
            "Check `land_side`."
        )
    return found


def _along(levees: np.ndarray, cells: Cells) -> np.ndarray:
    """Return the cells beside a levee, with one more on every side. Terrain that was cut there has no open edge."""
    reach = (1 + _CUT_WITHIN / cells.size) * cells.transform.a
    strips = shapely.buffer(levees[np.isfinite(shapely.length(levees))], reach)
    return _covered(strips, (cells.shape[0] + 2, cells.shape[1] + 2), cells.transform @ Affine.translation(-1, -1))


def _covered(polygons: np.ndarray, shape: tuple[int, int], place: Affine) -> np.ndarray:
    return rasterize(polygons, shape, transform=place, dtype="uint8") > 0 if len(polygons) else np.zeros(shape, bool)
