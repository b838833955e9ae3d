"""Sorts a field's values into coloured classes, once, for QGIS, the page and the figures alike."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import pandas as pd

from geo_risk.results import Field, Layer
from geo_risk.results.fields import duration

NO_DATA_COLOUR = "#c9ccd1"
# Lightness falls steadily, so the order survives colour blindness and grey print.
_RAMPS = {
    "risk": np.array([(255, 246, 204), (253, 213, 128), (247, 160, 76), (230, 108, 56), (194, 58, 52), (134, 26, 54)]),
    "water": np.array([(160, 224, 222), (104, 190, 214), (62, 146, 196), (44, 100, 170), (46, 58, 134), (42, 22, 84)]),
    # It stays lighter than the worst reds.
    "better": np.array([(228, 240, 247), (146, 197, 222), (58, 135, 192)]),
}
CATEGORY_COLOURS = ("#6c9bd8", "#e6a23c", "#b8588f", "#4fa58b", "#d9d05b", "#c4573c", "#8ccbe8", "#7a5c9e")
_UNCHANGED = "#f0eee6"
_OTHER_COLOUR = "#8d7b68"
_MOST_CLASSES = 7
_RUNGS = (1.0, 3.0, 6.0, 12.0, *(24.0 * days for days in (1, 2, 4, 7, 14, 30, 60, 90, 180, 365)))
# A value on a break belongs below it, even if rounding has put it a hair above.
_ON_A_BREAK = 1e-9


@dataclass(frozen=True)
class MapClass:
    """Numbers `above` < x <= `up_to`, where None is no limit; or the categories in `values`; or else no data."""

    label: str
    colour: str
    count: int = 0
    above: float | None = None
    up_to: float | None = None
    values: tuple[str, ...] = ()
    no_data: bool = False


@dataclass(frozen=True)
class Classes:
    """`index` gives each feature's position in `classes`."""

    classes: Sequence[MapClass]
    index: np.ndarray

    @property
    def colours(self) -> list[str]:
        return [self.classes[position].colour for position in self.index]


def classify(layer: Layer, name: str) -> Classes:
    field, values = layer.field(name), layer.data[name]
    known = values.notna().to_numpy()
    classes, index = list[MapClass](), np.zeros(len(values), dtype=int)
    if known.any() and field.kind == "category":
        classes, index[known] = _categories(field, values[known], layer.scale.get(name, values))
    elif known.any():
        names = layer.compared if name in layer.compared else [name]
        scale = np.concatenate([layer.scale.get(each, layer.data[each]).to_numpy(dtype=float) for each in names])
        classes = ranges(field, scale[~np.isnan(scale)])
        index[known] = np.searchsorted(
            [each.up_to or 0.0 for each in classes[:-1]], values[known].to_numpy(dtype=float)
        )
    if not known.all():
        index[~known] = len(classes)
        classes.append(MapClass(field.absent, NO_DATA_COLOUR, no_data=True))
    counts = np.bincount(index, minlength=len(classes)).tolist()
    return Classes([replace(each, count=count) for each, count in zip(classes, counts, strict=True)], index)


def shade(level: float, palette: str = "risk") -> str:
    """Return the colour of a level of risk from 0 to 1."""
    return _blend(_RAMPS[palette], level)


def _blend(ramp: np.ndarray, level: float) -> str:
    stops = np.linspace(0, 1, len(ramp))
    return "#" + "".join(f"{round(np.interp(level, stops, channel)):02x}" for channel in ramp.T)


def _categories(field: Field, values: pd.Series, scale: pd.Series) -> tuple[list[MapClass], np.ndarray]:
    """A few named categories keep their order and colours, whichever occur. Otherwise the commonest come first."""
    names = scale.value_counts().index.tolist()
    if len(field.names) <= len(CATEGORY_COLOURS) and field.names.keys() >= set(names):
        colours = {name: colour for name, colour in zip(field.names, CATEGORY_COLOURS, strict=False) if name in names}
        names = list(colours)
    else:
        colours = dict(zip(names, CATEGORY_COLOURS, strict=False))
    if isinstance(field.colours, Mapping):
        colours |= {name: field.colours[name] for name in names if name in field.colours}
        names = list(dict.fromkeys([*colours, *names]))
    classes = [MapClass(field.show(name), colour, values=(name,)) for name, colour in colours.items()]
    if rest := names[len(classes) :]:
        classes.append(
            MapClass(f"{len(rest)} more" if rest[1:] else field.show(rest[0]), _OTHER_COLOUR, values=tuple(rest))
        )
    return classes, np.minimum(pd.Index(names).get_indexer(values), len(classes) - 1)


def ranges(field: Field, values: np.ndarray) -> list[MapClass]:
    if field.is_change:
        return _changes(field, values)
    classes = _ranges(field, values)
    if isinstance(field.colours, Mapping) or not field.colours:
        return classes
    ramp, last = np.array([list(bytes.fromhex(each[1:])) for each in field.colours]), max(len(classes) - 1, 1)
    return [replace(each, colour=_blend(ramp, number / last)) for number, each in enumerate(classes)]


def _ranges(field: Field, values: np.ndarray) -> list[MapClass]:
    finite = values[np.isfinite(values)]
    rules = {"hours": _time_breaks, "odds": _odds_breaks, "probability": _chance_breaks}
    breaks = list(field.breaks) or rules.get(field.kind, _breaks)(finite)
    if field.kind == "count" and not field.breaks:
        every = np.arange(values.min(), values.max()) if np.ptp(values) < _MOST_CLASSES else breaks
        breaks = sorted({float(math.floor(each)) for each in every})
    if not breaks:
        label = " – ".join(dict.fromkeys(field.show(value) for value in (values.min(), values.max())))
        return [MapClass(label, shade(_level_of_all(field, values)))]
    labels = _labels(field, breaks, values.min(), values.max())
    levels = np.linspace(0, 1, len(labels)) if len(labels) > 2 else np.array([0.1, 0.7])
    colours = [shade(level if field.bad == "high" else 1 - level, field.palette) for level in levels]
    limits = pairwise([None, *_limits(breaks).tolist(), None])
    return [MapClass(label, colour, 0, *span) for label, colour, span in zip(labels, colours, limits, strict=True)]


def _level_of_all(field: Field, values: np.ndarray) -> float:
    if not values.any():
        return float(field.bad == "low")
    return 0 if field.bad == "low" and field.is_fraction and np.allclose(values, 1) else 0.3


def _changes(field: Field, values: np.ndarray) -> list[MapClass]:
    """Return classes that mirror each other about no change, as far as the values reach on each side."""
    breaks = sorted(sign * each for each in field.breaks for sign in (-1, 1)) or _change_breaks(field, values)
    limits = [None, *_limits(breaks).tolist(), None]
    if not breaks:
        return [MapClass("no change", _UNCHANGED)]
    most = max(sum(each > 0 for each in breaks), sum(each < 0 for each in breaks), 1)
    classes = []
    for (low, high), span in zip(pairwise([-math.inf, *breaks, math.inf]), pairwise(limits), strict=True):
        rank = sum(0 <= each <= low for each in breaks) or -sum(high <= each <= 0 for each in breaks)
        is_worse, level = (rank > 0) == (field.bad == "high"), min(abs(rank) / most, 1)
        colour = _UNCHANGED if not rank else shade(0.2 + 0.8 * level) if is_worse else _blend(_RAMPS["better"], level)
        classes.append(MapClass(_change_label(field, low, high), colour, 0, *span))
    return classes


def _change_breaks(field: Field, values: np.ndarray) -> list[float]:
    sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    if not len(sizes):
        return []
    unit, top = 24 if field.kind == "hours" and sizes.max() > 72 else 1, float(sizes.max())
    if field.kind == "odds":
        options = [[1 / each for each in _ratio_steps(1 / top, 30**count / top)[:4][::-1]] for count in (1, 2, 3)]
    else:
        rounds = [_ratio_steps(top / unit / each, top / unit)[-4:] for each in (20, 200, 20_000)]
        even = _even_steps(0, top / unit)
        options = [
            [_rounded(unit * each, 12) for each in steps]
            for steps in (even[len(even) > 4 :: 1 + (len(even) > 4)], *rounds)
        ]
    steps = _best_spread([[each for each in own if each < top] or [top / 2] for own in options], sizes)
    breaks = [*(-each for each in steps[::-1]), *steps]
    return [each for each in breaks if min(values.min(), 0) <= each < max(values.max(), 0)]


def _change_label(field: Field, low: float, high: float) -> str:
    def size(value: float) -> str:
        return field.show_size(abs(value), 6)

    if low < 0 < high:
        return f"changes by under {size(min(-low, high))}"
    word, (near, far) = field.direction(high), sorted((abs(low), abs(high)))
    if math.isinf(far):
        return f"{word} over {size(near)}"
    (start, _, unit), end = size(near).partition(" "), size(far)
    return f"{word} {start if field.kind != 'odds' and unit in end else size(near)} – {end}"


def _labels(field: Field, breaks: Sequence[float], low: float, high: float) -> list[str]:
    if field.kind == "count" and not field.breaks:
        spans = zip([low, *(each + 1 for each in breaks)], [*breaks, high], strict=True)
        return [" – ".join(dict.fromkeys(map(field.show, span))) for span in spans]
    digits = next((n for n in range(3, 12) if all(_rounded(each, n) == each for each in breaks)), 12)
    texts = [field.show(each, digits) for each in breaks]
    if field.kind == "hours":
        return _time_labels(breaks, low, breaks[-1] if field.breaks else high)
    lowest = texts[0] if breaks[0] == low == 0 else f"up to {texts[0]}"
    # The worst value is worth naming: it may lie far above the last break.
    named = breaks[-1] < _rounded(high, digits) < np.inf and not field.breaks
    highest = f"{texts[-1]} – {field.show(high, digits)}" if named else f"over {texts[-1]}"
    return [lowest, *(f"{below} – {above}" for below, above in pairwise(texts)), highest]


def _time_labels(breaks: Sequence[float], low: float, high: float) -> list[str]:
    """Name a unit once where both ends have it."""
    ends = [
        duration(hours, digits, days=high > 72 and hours >= 24)
        for hours, digits in (*((each, 6) for each in breaks), (high, 3))
    ]
    labels = ["no wait" if breaks[0] == low == 0 else f"up to {ends[0]}"]
    for below, above in pairwise(ends):
        start = below.split()[0] if ("day" in below) == ("day" in above) else below
        labels.append(
            f"over {below}" if below == above else f"up to {above}" if below == "0 hours" else f"{start} – {above}"
        )
    return labels


def _limits(breaks: Sequence[float]) -> np.ndarray:
    return np.array(breaks) + _ON_A_BREAK * np.abs(breaks)


def _rounded(value: float, digits: int) -> float:
    return float(f"{value:.{digits - 1}e}")


def _breaks(values: np.ndarray, crowded_from: float = 0.5) -> list[float]:
    """Return round breaks: even steps, or steps by ratio where the values span orders of magnitude."""
    if not len(values) or np.ptp(values) <= 1e-6 * np.abs(values).max():
        return []
    positive = values[values > 1e-300]
    breaks = _even_steps(values.min(), values.max())
    crowded = np.bincount(np.searchsorted(_limits(breaks), values)).max() > crowded_from * len(values)
    if crowded and len(positive) and positive.max() > 8 * positive.min():
        breaks = [0.0] * bool(values.min() <= 0) + _ratio_steps(positive.min(), positive.max())
    return [each for each, limit in zip(breaks, _limits(breaks), strict=True) if values.min() <= limit < values.max()]


def _chance_breaks(chances: np.ndarray) -> list[float]:
    """Chances that differ tenfold go by ratio, however they are spread."""
    return _breaks(chances, crowded_from=0)


def _time_breaks(hours: np.ndarray) -> list[float]:
    """Return even steps of hours or days, or the rungs that people speak of, whichever spreads the values better."""
    if not len(hours) or np.ptp(hours) <= 1e-6 * hours.max():
        return []
    low, high = hours.min(), hours.max()
    size = 24 if high > 72 else 1
    even = [_rounded(size * each, 12) for each in _even_steps(low / size, high / size)]
    rungs = [0.0] * bool(low == 0) + [each for each in _RUNGS if each < high][1 + (low == 0) - _MOST_CLASSES :]
    options = [[each for each in breaks if low <= each * (1 + _ON_A_BREAK) < high] for breaks in (even, rungs)]
    return _best_spread(options, hours)


def _odds_breaks(chances: np.ndarray) -> list[float]:
    """Return chances whose odds are round, such as 1 in 500."""
    positive = chances[chances > 0]
    if not len(positive) or np.ptp(chances) <= 1e-6 * chances.max():
        return []
    low, high = 1 / positive.max(), min(1 / positive.min(), 1.01e8)
    powers = range(max(math.floor(math.log10(low)), 0), 9)
    options = []
    for factors in ((1,), (1, 3), (1, 2, 5), (1, 1.5, 2, 3, 5, 7), (1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 8)):
        steps = [each for power in powers for factor in factors if low * 1.001 < (each := factor * 10**power) < high]
        options.append([1 / each for each in steps[: _MOST_CLASSES - 1][::-1]])
    return _best_spread(options, chances)


def _best_spread(options: Sequence[list[float]], values: np.ndarray) -> list[float]:
    return min(options, key=lambda breaks: (np.bincount(np.searchsorted(_limits(breaks), values)) ** 2).sum())


def _even_steps(low: float, high: float) -> list[float]:
    power = 10.0 ** math.floor(math.log10(max((high - low) / _MOST_CLASSES, 1e-300)))
    steps = (factor * power for factor in (1, 2, 2.5, 5, 10, 20))
    step = next(step for step in steps if math.ceil(high / step) - math.floor(low / step) <= _MOST_CLASSES)
    return [_rounded(count * step, 12) for count in range(math.floor(low / step) + 1, math.ceil(high / step))]


def _ratio_steps(low: float, high: float) -> list[float]:
    powers = range(math.floor(math.log10(low)), math.ceil(math.log10(high)))
    for factors in ((1, 2, 5), (1, 3), (1,)):
        steps = [step for power in powers for factor in factors if low <= (step := float(f"{factor}e{power}")) < high]
        if len(steps) < _MOST_CLASSES:
            return steps
    # The highest values matter most, so a long tail of tiny ones shares the lowest class.
    return steps[::-1][:: 1 if len(steps) < 10 else 2][: _MOST_CLASSES - 1][::-1]
