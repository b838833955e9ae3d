"""Where each section's breach lies on the grid, and how low it goes."""

import math
import warnings
from collections.abc import Callable, Iterator
from typing import TypeAlias

import numpy as np
import shapely
from scipy.ndimage import grey_closing

from geo_risk.arrays import Floats, Indices
from geo_risk.errors import InputError
from geo_risk.levee.flooding.flood import Breach
from geo_risk.levee.lines import Levee, Lines
from geo_risk.sources.values import name_key, refuse_cells
from geo_risk.spatial.measure import moved
from geo_risk.spatial.terrain import RIDGE, Cells

Sampler: TypeAlias = Callable[[Floats], Floats]
_SIDES = {"left": 1, "l": 1, "左": 1, "right": -1, "r": -1, "右": -1}
# In m behind the line: how far the crest may be, how far past that the land is looked for, and the steps of the search.
_CREST_WITHIN, _LAND_WITHIN, _STEP = 30, 50, 2.0
# A slope that is still steeper than `_LEVEL` is followed for so many m. Hollows up to `_DITCH` m wide are not the land.
_WIDEST_BANK, _LEVEL, _DITCH = 200, 0.02, 12


def land_sides(lines: Lines) -> np.ndarray:
    """Return 1 for each section whose land is to the left as the chainage rises, and -1 for the right."""
    table = lines.table
    if "land_side" not in table.values:
        raise InputError(
            f"{table.label}: it has no column `land_side`, to say which side a breach floods. Add it, "
            "or give the lines "
            'defaults = { land_side = "left" } or "right", looking the way they are drawn.'
        )
    given = table.values["land_side"]
    sides = given.fillna("").map(name_key).map(_SIDES)
    refuse_cells(
        given,
        sides.isna(),
        lambda cell: f'"{cell}" is no side. Write left or right, looking the way the line is drawn.',
    )
    found, features = [], table.shapes.to_numpy()
    for levee in lines.levees:
        shapes, half = features[levee.features], np.minimum(np.diff(levee.cuts) / 4, 0.5)
        behind, ahead = (shapely.points(levee.route.at(levee.middles + each * half)) for each in (-1, 1))
        as_drawn = shapely.line_locate_point(shapes, ahead) >= shapely.line_locate_point(shapes, behind)
        found.append(sides.to_numpy()[levee.features] * np.where(as_drawn, 1, -1))
    return np.concatenate(found)


def _rays(levee: Levee, sides: np.ndarray, cells: Cells, width: float, count: int) -> tuple[Floats, Floats]:
    """Return (sections, `count`) points across each breach, and a metre landward from each."""
    route = levee.route
    half = min(width, route.length) / 2
    along = levee.middles.clip(route.start + half, route.end - half)[:, None] + 2 * half * (
        (np.arange(count) + 0.5) / count - 0.5
    )
    points, behind, ahead = (
        moved(route.at(along.ravel() + each, in_degrees=True), 4326, cells.crs).reshape(-1, count, 2)
        for each in (0, -5, 5)
    )
    left = (
        (ahead - behind)[..., ::-1] * (-1, 1) / np.maximum(np.linalg.norm(ahead - behind, axis=-1, keepdims=True), 1e-9)
    )
    return points, left * sides[:, None, None] * cells.transform.a / cells.size


def profiles(levee: Levee, sides: np.ndarray, cells: Cells, width: float, sample: Sampler) -> Floats:
    """Return the ground at every `_STEP` behind each section: the median across its breach."""
    points, landward = _rays(levee, sides, cells, width, 5)
    distances = np.arange(_STEP / 2, _CREST_WITHIN + _WIDEST_BANK + cells.pixel, _STEP)
    spots = points[:, :, None] + landward[:, :, None] * distances[:, None]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)
        return np.nanmedian(sample(spots.reshape(-1, 2)).reshape(spots.shape[:-1]), axis=1)


def land_behind(profile: Floats, pixel: float) -> tuple[float, float]:
    """Return the level of the land behind the first bank that the terrain shows, and how far off that bank's toe is."""
    # A pixel that the line runs through may be the river's.
    skipped, near = int(min(pixel * 0.7, _CREST_WITHIN) / _STEP), int(_CREST_WITHIN / _STEP)
    if np.isnan(profile[skipped : skipped + near]).all():
        return math.nan, math.nan
    known = np.flatnonzero(~np.isnan(profile))
    ground = grey_closing(
        np.interp(np.arange(len(profile)), known, profile[known]), int(_DITCH / _STEP) + 1, mode="nearest"
    )
    ground[: known[0]] = np.nan
    fallen = np.fmax.accumulate(ground) - ground > RIDGE
    crest = int(np.nanargmax(ground[: min(fallen.argmax() or len(ground), skipped + near)])) if fallen.any() else 0
    start = max(crest if ground[crest] > np.nanmin(ground[crest:]) + RIDGE else 0, skipped, known[0])
    behind = _to_the_land(ground[start:])
    level = float(behind.min())
    return level, (start + int(np.argmax(behind <= level + 0.3))) * _STEP


def _to_the_land(ground: Floats) -> Floats:
    """Return the ground from a crest to past its toe, and short of the next bank."""
    end, run = int(_LAND_WITHIN / _STEP), int(20 / _STEP)
    steep = np.append(ground[:-run] - ground[run:] > _LEVEL * run * _STEP, np.ones(run, dtype=bool))
    # Ground that never levels out is a hillside, and no bank.
    if steep[end - run : end].any() and not steep[end:].all():
        end += int(np.argmin(steep[end:])) + run
    risen = ground[:end] > np.minimum.accumulate(ground[:end]) + RIDGE
    fallen = ground[:end] < ground[0] - RIDGE
    return ground[: (risen & np.logical_or.accumulate(fallen)).argmax() or end]


def _banks_behind(apron: Indices, rays: tuple[Floats, Floats], toe: float, cells: Cells, sample: Sampler) -> Floats:
    """Return the faces of the apron that another bank crosses beyond the levee's toe, as `Breach` has them."""
    steps = np.array([(0, 1), (1, 0)])
    faces = np.unique(
        [(side, *(cell - back * steps[side])) for cell in apron for side in (0, 1) for back in (0, 1)], axis=0
    )
    shares = np.linspace(0, 1, min(math.ceil(2 * cells.size / cells.pixel), 60) + 1)[:, None]
    spots = cells.centres(faces[:, None, 1:] + shares * steps[faces[:, 0], None])
    points, landward = rays
    nearest = np.linalg.norm(spots.mean(axis=1)[:, None] - points, axis=2).argmin(axis=1)
    outward = landward[nearest, None] / (landward[nearest, None] ** 2).sum(axis=2, keepdims=True).clip(1e-12)
    beyond = ((spots - points[nearest, None]) * outward).sum(axis=2) > toe + cells.pixel
    ground = np.where(beyond, sample(spots.reshape(-1, 2)).reshape(beyond.shape), np.nan)
    highest = np.fmax.reduce(ground, axis=1)
    return np.column_stack([faces, highest])[highest > np.fmin.reduce(ground, axis=1) + RIDGE]


def breaches_of(
    levee: Levee,
    sides: np.ndarray,
    cells: Cells,
    usable: np.ndarray,
    width: float,
    sills: Floats,
    toes: Floats,
    sample: Sampler,
) -> Iterator[Breach | None]:
    """Yield each section's, or None where there is no ground behind it. `usable` are the cells that have a level."""
    count = min(max(math.ceil(3 * width / cells.size), 3), 600)
    points, landward = _rays(levee, sides, cells, width, count)
    distances = np.arange(0, np.nan_to_num(toes).max() + 2 * cells.size, cells.size / 3)
    spots = np.rint(cells.places(points[:, :, None] + landward[:, :, None] * distances[:, None])).astype(np.intp)
    on_grid = cells.holds(spots)
    distinct, which = np.unique(
        np.ravel_multi_index(tuple(np.moveaxis(spots, -1, 0)), cells.shape, mode="clip"), return_inverse=True
    )
    centres = cells.centres(np.column_stack(np.unravel_index(distinct, cells.shape)))
    offsets = levee.route.locate(moved(centres, cells.crs, 4326))[1][which].reshape(on_grid.shape)
    on_land = (
        on_grid
        & usable.ravel()[distinct][which].reshape(on_grid.shape)
        & (offsets * sides[:, None, None] > 0.02 * cells.size)
    )
    for own, land, sill, toe, *across in zip(spots, on_land, sills, toes, points, landward, strict=True):
        if np.isnan(toe) or not len(rays := np.flatnonzero(land.any(axis=1))):
            yield None
            continue
        inlets, shares = np.unique(own[rays, land[rays].argmax(axis=1)], axis=0, return_counts=True)
        apron = np.unique(np.vstack([inlets, own[land & (distances <= toe)]]), axis=0)
        banks = _banks_behind(apron, (across[0], across[1]), toe, cells, sample)
        yield Breach(inlets, min(width, levee.route.length) * shares / shares.sum(), float(sill), apron, banks)
