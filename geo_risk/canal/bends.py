"""The radius of a line's bends, from its change of heading."""

import numpy as np
from numpy.typing import ArrayLike

from geo_risk.arrays import Floats
from geo_risk.errors import InputError

# Shares of `bend_length`: the spread of the smoothing against digitising noise, and the longest chord of one curve.
_SMOOTHING, _LONGEST_CHORD = 1 / 6, 3.0
# A vertex that turns less than this, in radians, is no corner. Corners of one curve are within this ratio of each
# other.
_CORNER, _ALIKE = 0.01, 4.0
# In m: coordinates are often rounded to about a metre.
_ON_THE_CHORD = 1.5


def curvatures(vertices: Floats, turns: Floats, places: Floats, bend_length: float) -> Floats:
    """Return radians per metre, positive to the left.

    `turns` are at all but the end `vertices`, which are chainages.
    """
    from scipy.ndimage import gaussian_filter1d, maximum_filter1d, minimum_filter1d

    first, last = vertices[0], vertices[-1]
    window = min(bend_length, 0.75 * (last - first))
    edges = np.linspace(first, last, int(np.ceil((last - first) / window * 200)) + 1)
    turned = _turned_by(edges, *_spread(*_without_midpoints(vertices, turns, bend_length), bend_length))
    # Directions, unlike angles, add up to positions, in which the noise of one vertex is undone by the next.
    directions = gaussian_filter1d(np.exp(1j * turned), _SMOOTHING * window / (edges[1] - first), mode="reflect")
    headings = np.unwrap(np.angle(directions))
    # Near an end the window stays inside the line.
    margin = window * (0.5 + _SMOOTHING)
    centres, middles = np.clip(places, first + margin, last - margin), (edges[:-1] + edges[1:]) / 2
    before, after = (np.interp(centres + side * window / 2, middles, headings) for side in (-1, 1))
    # In an S-bend the two turns would cancel, so the widest swing within the window counts.
    size = 2 * int(window / (edges[1] - first) / 2) - 1
    swing = np.interp(centres, middles, maximum_filter1d(headings, size) - minimum_filter1d(headings, size))
    # Noise also makes the line longer than the canal, which would make its bends look wider.
    progress = np.abs(gaussian_filter1d(np.exp(1j * turned), window / 25 / (edges[1] - first), mode="reflect"))
    ground = np.append(0, np.cumsum(progress * np.diff(edges)))
    return np.copysign(np.maximum(swing, np.abs(after - before)), after - before) / (
        np.interp(centres + window / 2, edges, ground) - np.interp(centres - window / 2, edges, ground)
    )


def _without_midpoints(vertices: Floats, turns: Floats, bend_length: float) -> tuple[Floats, Floats]:
    """Return the inner vertices and their turns, less those that only subdivide a long chord (Douglas and Peucker)."""
    points = np.append(0, np.cumsum(np.diff(vertices) * np.exp(1j * np.append(0, np.cumsum(turns)))))
    kept, waiting = np.ones(len(points), dtype=bool), [(0, len(points) - 1)]
    while waiting:
        first, last = waiting.pop()
        if last - first > 1 and vertices[last] - vertices[first] > bend_length / 2:
            chord, between = points[last] - points[first], points[first + 1 : last] - points[first]
            aside = np.abs(between - chord * (between / (chord or 1e-9)).real.clip(0, 1))
            if aside.max() <= _ON_THE_CHORD:
                kept[first + 1 : last] = False
            else:
                waiting += [(first, furthest := first + 1 + int(aside.argmax())), (furthest, last)]
    return vertices[kept][1:-1], np.diff(np.unwrap(np.angle(np.diff(points[kept]))))


def _spread(chainages: Floats, turns: Floats, bend_length: float) -> tuple[Floats, Floats, Floats]:
    """Return where each turn starts and ends. Like corners in a row are a curve drawn with few vertices.

    Each of those turns over half of the chords beside it. A lone corner stays sharp.
    """
    corners = np.flatnonzero(np.abs(turns) > _CORNER)
    chords, ratios = np.diff(chainages[corners]), turns[corners[1:]] / turns[corners[:-1]]
    halves = chords / 2 * ((chords <= _LONGEST_CHORD * bend_length) & (ratios > 1 / _ALIKE) & (ratios < _ALIKE))
    starts, ends = chainages - 0.25, chainages + 0.25
    starts[corners[1:]] -= halves
    ends[corners[:-1]] += halves
    return starts, ends, turns


def _turned_by(edges: Floats, starts: Floats, ends: Floats, turns: Floats) -> Floats:
    """Return the mean heading between each two `edges`. Sampling it instead would let noisy vertices through."""
    knots = np.concatenate([starts, ends, edges])
    order = np.argsort(knots, kind="stable")
    rates = turns / (ends - starts)
    steps, rate = np.diff(knots[order]), np.cumsum(np.concatenate([rates, -rates, np.zeros(len(edges))])[order])[:-1]
    heading = np.append(0, np.cumsum(rate * steps))
    area = np.append(0, np.cumsum((heading[:-1] + heading[1:]) / 2 * steps))
    return np.diff(area[order >= 2 * len(turns)]) / np.diff(edges)


def radii_of(curvature: Floats, straight_radius: float) -> Floats:
    """Return signed radii, which are infinite beyond `straight_radius`."""
    bent = np.abs(curvature) * straight_radius > 1
    return np.copysign(np.where(bent, 1 / np.where(bent, np.abs(curvature), 1), np.inf), curvature)


def bend_radii(
    points: ArrayLike, chainages: ArrayLike, *, bend_length: float = 1000.0, straight_radius: float = 20_000.0
) -> Floats:
    """Return the radius at some chainages of a line of x and y in m: positive in a left turn, infinite on a straight.

    >>> angles = np.linspace(0, 2, 200)
    >>> bend_radii(3000 * np.column_stack([np.cos(angles), np.sin(angles)]), [3000]).round(-1)
    array([3000.])
    """
    steps = np.diff(np.asarray(points, dtype=float), axis=0)
    if steps.ndim != 2 or steps.shape[1] != 2 or not np.isfinite(steps).all() or not steps.any():
        raise InputError("Give the line as two or more different rows of x and y.")
    steps = steps[steps.any(axis=1)]
    turns = np.diff(np.unwrap(np.arctan2(steps[:, 1], steps[:, 0])))
    vertices = np.append(0, np.cumsum(np.hypot(*steps.T)))
    return radii_of(curvatures(vertices, turns, np.asarray(chainages, dtype=float), bend_length), straight_radius)
