"""The local-inertial equations (Bates, Horritt and Fewtrell), compiled. Import it only when a flood is to be routed.

Grids have a ring of outlets around them. `east` and `south` are a cell's faces, with flows in m²/s. Each row is worked
only between its first and last cells that are wet or beside a wet one. The inner loops have no branches, and vectorise.
"""

import math

import numpy as np

from geo_risk.arrays import Floats, Indices, kernel

GRAVITY = 9.80665
# Thinner water than this, in m, stays where it is.
_FILM = 1e-3
# A face keeps this share of its own flow, and takes the rest from those before and after it (de Almeida and others).
# That damps the ripples which smooth ground would otherwise get, and the scheme is stable up to a Courant number of
# 0.67.
_OWN_SHARE, _COURANT = 0.9, 0.6
_LONGEST_STEP = 60.0


@kernel
def _inverse_cube_root(x: float) -> float:
    """From the bits of x, and two of Newton's steps: good to five digits.

    The library's root would take most of the time.
    """
    y = float(np.int32(0x54A2FA8C - np.int32(np.float32(x).view(np.int32) * (1 / 3))).view(np.float32))
    for _ in range(2):
        y *= (4 - x * y * y * y) * (1 / 3)
    return y


@kernel
def _face_flows(
    new: Floats,
    old: tuple[Floats, Floats, Floats],
    here: tuple[Floats, Floats],
    there: tuple[Floats, Floats],
    ridge: Floats,
    push: float,
    drag: float,
) -> None:
    """`old` are the flows before, at and after each face. `here` and `there` are the bed and depth on its two sides."""
    before, own, after = old
    (bed, depth), (next_bed, next_depth) = here, there
    for at in range(len(new)):
        near, far = bed[at] + depth[at], next_bed[at] + next_depth[at]
        over = max(near, far) - max(max(bed[at], next_bed[at]), ridge[at])
        deep = max(over, _FILM)
        # A wall or a dry face beside it would act as friction, so it counts as this face itself.
        beside = before[at] + after[at] + own[at] * ((before[at] == 0) + (after[at] == 0))
        flow = _OWN_SHARE * own[at] + (1 - _OWN_SHARE) / 2 * beside + push * deep * (near - far)
        squared = deep * deep
        flow *= squared / (squared + drag * abs(own[at]) * _inverse_cube_root(deep))
        # The equations do not hold for flow faster than a wave, as on steep ground.
        critical = deep * np.sqrt(GRAVITY * deep)
        new[at] = min(max(flow, -critical), critical) if over > _FILM else 0.0


@kernel
def _shares(share: Floats, depth: Floats, faces: tuple[Floats, Floats, Floats, Floats], rate: float) -> None:
    """Find how much of its outflow each cell can afford."""
    west, east, north, south = faces
    for at in range(len(share)):
        leaving = rate * (max(east[at], 0.0) - min(west[at], 0.0) + max(south[at], 0.0) - min(north[at], 0.0))
        share[at] = min(1.0, depth[at] / max(leaving, 1e-30))


@kernel
def _afford(flows: Floats, here: Floats, there: Floats) -> None:
    for at in range(len(flows)):
        flows[at] = max(flows[at], 0.0) * here[at] + min(flows[at], 0.0) * there[at]


@kernel
def _fill(
    depth: Floats,
    deepest: Floats,
    drains: tuple[np.ndarray, Floats],
    faces: tuple[Floats, Floats, Floats, Floats],
    rate: float,
) -> float:
    """Return the greatest depth. `drains` are the outlets, and the depth that has left by them in each column."""
    (west, east, north, south), (outlet, left) = faces, drains
    greatest = 0.0
    for at in range(len(depth)):
        new = max(depth[at] + rate * (west[at] - east[at] + north[at] - south[at]), 0.0)
        left[at] += new * outlet[at]
        depth[at] = new = new * (1 - outlet[at])
        deepest[at], greatest = max(deepest[at], new), max(greatest, new)
    return greatest


@kernel
def weir_flow(river: float, land: float) -> float:
    """Return m²/s landward over a broad crest, for two heads above it. It is drowned from two thirds of the higher."""
    high = max(river, land, 0.0)
    low = max(min(river, land), 2 / 3 * high)
    return (1.0 if river > land else -1.0) * low * np.sqrt(2 * GRAVITY * max(high - low, 0.0))


@kernel
def _through_breach(land: float, river: float, reach: float) -> float:
    """Return the rise of a cell's water, with the weir's flow taken at the step's end so that it cannot overshoot."""
    low, high = min(0.0, max(river, 0.0) - land), max(0.0, river - land)
    if river <= 0:
        high = 0.0
    for _ in range(24):
        rise = (low + high) / 2
        if rise > reach * weir_flow(river, land + rise):
            high = rise
        else:
            low = rise
    return (low + high) / 2


@kernel
def _wake(spans: Indices, row: int, first: int, last: int) -> None:
    for each in range(row - 1, row + 2):
        spans[each, 0], spans[each, 1] = min(spans[each, 0], first - 1), max(spans[each, 1], last + 2)


@kernel
def _follow_front(spans: Indices, depth: Floats, everywhere: bool) -> None:
    """Bring the wet cells and their neighbours into the work."""
    for row in range(len(spans)):
        first, last = (0, depth.shape[1] - 1) if everywhere else (spans[row, 0], spans[row, 1] - 1)
        while first <= last and depth[row, first] <= _FILM:
            first += 1
        while first < last and depth[row, last] <= _FILM:
            last -= 1
        if first <= last:
            _wake(spans, row, first, last)


@kernel
def _level_at(now: float, times: Floats, levels: Floats) -> float:
    """As `np.interp`, which takes seconds to compile."""
    after = 1
    while after < len(times) - 1 and times[after] < now:
        after += 1
    share = min(max((now - times[after - 1]) / (times[after] - times[after - 1]), 0.0), 1.0)
    return levels[after - 1] + share * (levels[after] - levels[after - 1])


@kernel
def _step(
    ground: tuple[Floats, Floats, Floats, np.ndarray],
    water: Floats,
    flows: Floats,
    new: Floats,
    spans: Indices,
    rate: float,
    drag: float,
    left: Floats,
) -> float:
    bed, east_ridge, south_ridge, outlet = ground
    depth, deepest, share = water[0], water[1], water[2]
    east, south, new_east, new_south, push = flows[0], flows[1], new[0], new[1], GRAVITY * rate
    for r in range(len(spans)):
        a, b = spans[r, 0], spans[r, 1]
        if a >= b:
            continue
        here = (bed[r, a:b], depth[r, a:b])
        _face_flows(
            new_east[r, a:b],
            (east[r, a - 1 : b - 1], east[r, a:b], east[r, a + 1 : b + 1]),
            here,
            (bed[r, a + 1 : b + 1], depth[r, a + 1 : b + 1]),
            east_ridge[r, a:b],
            push,
            drag,
        )
        _face_flows(
            new_south[r, a:b],
            (south[r - 1, a:b], south[r, a:b], south[r + 1, a:b]),
            here,
            (bed[r + 1, a:b], depth[r + 1, a:b]),
            south_ridge[r, a:b],
            push,
            drag,
        )
        _shares(
            share[r, a:b],
            depth[r, a:b],
            (new_east[r, a - 1 : b - 1], new_east[r, a:b], new_south[r - 1, a:b], new_south[r, a:b]),
            rate,
        )
    greatest = 0.0
    for r in range(len(spans)):
        a, b = spans[r, 0], spans[r, 1]
        if a >= b:
            continue
        _afford(new_east[r, a:b], share[r, a:b], share[r, a + 1 : b + 1])
        _afford(new_south[r, a:b], share[r, a:b], share[r + 1, a:b])
        most = _fill(
            depth[r, a:b],
            deepest[r, a:b],
            (outlet[r, a:b], left[a:b]),
            (new_east[r, a - 1 : b - 1], new_east[r, a:b], new_south[r - 1, a:b], new_south[r, a:b]),
            rate,
        )
        greatest = max(greatest, most)
    return greatest


@kernel
def _advance(
    ground: tuple[Floats, Floats, Floats, np.ndarray],
    water: Floats,
    faces: Floats,
    spans: Indices,
    cell: float,
    roughness: float,
    breach: tuple[Indices, Floats, float],
    river: tuple[Floats, Floats],
    state: Floats,
    until: float,
) -> None:
    """`state` is the time, the greatest depth, the current `faces`, and the depths in, back, and out by column."""
    (inlets, widths, sill), (times, levels), bed, depth = breach, river, ground[0], water[0]
    _follow_front(spans, depth, state[0] == 0)
    while state[0] < until:
        now, greatest, current = state[0], state[1], int(state[2])
        # The river may rise within the step, so its later level counts too.
        highest = max(_level_at(now, times, levels), _level_at(now + _LONGEST_STEP, times, levels))
        for at in range(len(inlets)):
            greatest = max(greatest, highest - bed[inlets[at, 0], inlets[at, 1]])
        seconds = min(_COURANT * cell / np.sqrt(GRAVITY * max(greatest, 0.01)), _LONGEST_STEP, times[-1] - now + 1e-6)
        head = _level_at(now + seconds, times, levels) - sill
        for at in range(len(inlets)):
            row, column = inlets[at, 0], inlets[at, 1]
            rise = _through_breach(bed[row, column] + depth[row, column] - sill, head, widths[at] * seconds / cell**2)
            rise = max(rise, -depth[row, column])
            depth[row, column] += rise
            water[1, row, column] = max(water[1, row, column], depth[row, column])
            state[3 if rise > 0 else 4] += abs(rise)
            _wake(spans, row, column, column)
        drag = GRAVITY * seconds * roughness**2
        greatest = _step(ground, water, faces[current], faces[1 - current], spans, seconds / cell, drag, state[5:])
        state[0], state[1], state[2] = now + seconds, greatest, 1 - current
        _follow_front(spans, depth, now < 0)


def route(
    ground: tuple[Floats, Floats, Floats, np.ndarray],
    water: Floats,
    cell: float,
    roughness: float,
    breach: tuple[Indices, Floats, float],
    river: tuple[Floats, Floats],
) -> tuple[float, float, float]:
    """Advance `water` (depth, greatest depth, and room to work) to the end of the `river`'s times and levels.

    `ground` is the bed, the ridges on the east and south faces, and the outlets. `breach` is its cells, their widths
    and the sill. Return the m³ that came in, went back through the breach, and left by outlets.
    """
    height, columns = ground[0].shape
    faces, spans = np.zeros((2, 2, height, columns)), np.tile(np.array([columns, 0], np.intp), (height, 1))
    state = np.zeros(5 + columns)
    state[1] = water[0].max()
    # In pieces, as Ctrl-C is not heard inside compiled code.
    for until in np.linspace(0, river[0][-1], 200)[1:]:
        _advance(ground, water, faces, spans, cell, roughness, breach, river, state, until)
    came, returned, *left = (state[3:] * cell**2).tolist()
    return came, returned, math.fsum(left)
