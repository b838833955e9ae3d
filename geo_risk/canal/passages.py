"""Turns position reports into passages along the canal, and those into crossings of evenly spaced gates."""

from dataclasses import dataclass, replace

import numpy as np

from geo_risk.arrays import Floats, Indices

GATE = 200.0
# A straight line between reports further apart than this, in m, says too little of the track.
_LONGEST_STEP = 1500.0
_SHORTEST_PASSAGE = 1000.0


@dataclass(frozen=True)
class Rules:
    """Speeds are in m/s, and `max_interval` is in s."""

    min_speed: float
    max_speed: float
    max_interval: float


@dataclass(frozen=True)
class Track:
    """Reports by ship and then by time. `across` is to the left. `speed` is as reported, or NaN."""

    ship: np.ndarray
    seconds: Floats
    along: Floats
    across: Floats
    speed: np.ndarray

    def only(self, kept: np.ndarray) -> "Track":
        return Track(self.ship[kept], self.seconds[kept], self.along[kept], self.across[kept], self.speed[kept])

    def speeds(self, rules: Rules) -> Floats:
        """Return the speed made good from each report to the next, or NaN if they do not follow each other."""
        seconds = np.diff(self.seconds)
        seconds[(np.diff(self.ship) != 0) | (seconds > rules.max_interval) | (seconds == 0)] = np.nan
        return np.sqrt(np.diff(self.along) ** 2 + np.diff(self.across) ** 2) / seconds


@dataclass(frozen=True)
class Crossings:
    """Each passage's offset to the left at each gate, in the order sailed. Gate 0 is half a `GATE` along.

    `forward`, the first and last reports, and the mean `spacing` of its reports in m, are by passage.
    """

    passage: np.ndarray
    gate: np.ndarray
    offset: np.ndarray
    forward: np.ndarray
    first: Indices
    last: Indices
    spacing: Floats

    def only(self, passages: np.ndarray) -> "Crossings":
        """Keep the crossings of the passages that are marked."""
        kept = slice(None) if passages.all() else passages[self.passage]
        return replace(self, passage=self.passage[kept], gate=self.gate[kept], offset=self.offset[kept])


def crossings_of(track: Track, rules: Rules) -> tuple[Crossings, dict[str, int]]:
    """Also return how many reports were dropped for each reason, and how many were used."""
    rows, counts, speeds = np.arange(len(track.ship)), {}, track.speeds(rules)
    for reason, test in (("repeated", _repeated), ("jump", _jumps), ("moored", _moored)):
        dropped = test(track, speeds, rules) if len(rows) else np.zeros(0, dtype=bool)
        counts[reason] = int(dropped.sum())
        if counts[reason]:
            track, rows = track.only(~dropped), rows[~dropped]
            speeds = track.speeds(rules)
    first, last = _passages(track, speeds, rules)
    steps = _ranges(first, last - first)
    used = np.zeros(len(rows), dtype=bool)
    used[steps] = used[last] = True
    counts |= {"no_passage": int((~used).sum()), "used": int(used.sum())}
    step, gate, offset = _at_gates(track, steps)
    passage = np.repeat(np.arange(len(first), dtype=np.int32), last - first)[step]
    made = track.along[last] - track.along[first]
    return Crossings(passage, gate, offset, made > 0, rows[first], rows[last], np.abs(made) / (last - first)), counts


def _repeated(track: Track, _speeds: Floats, _rules: Rules) -> np.ndarray:
    return np.append(False, (np.diff(track.ship) == 0) & (np.diff(track.seconds) == 0))


def _sides(speeds: Floats) -> tuple[Floats, Floats]:
    return np.append(np.nan, speeds), np.append(speeds, np.nan)


def _jumps(track: Track, speeds: Floats, rules: Rules) -> np.ndarray:
    """A report that no ship could have reached from any neighbour."""
    return np.fmin(*_sides(speeds)) > rules.max_speed


def _moored(track: Track, speeds: Floats, rules: Rules) -> np.ndarray:
    return (track.speed < rules.min_speed) | (np.fmax(*_sides(speeds)) < rules.min_speed)


def _passages(track: Track, speeds: Floats, rules: Rules) -> tuple[Indices, Indices]:
    """Return the first and last reports of each run along the canal. Ferries that cross it make none."""
    made = np.diff(track.along)
    sound = (speeds >= rules.min_speed / 2) & (speeds <= rules.max_speed)
    sound &= (np.abs(made) > np.abs(np.diff(track.across))) & (np.abs(made) <= _LONGEST_STEP)
    way = np.pad(np.sign(made).astype(np.int8) * sound, 1)
    changes = np.flatnonzero(np.diff(way))
    first, last = changes[:-1], changes[1:]
    kept = (way[first + 1] != 0) & (np.abs(track.along[last] - track.along[first]) >= _SHORTEST_PASSAGE)
    return first[kept], last[kept]


def _ranges(starts: Indices, counts: Indices) -> Indices:
    return np.repeat(starts - np.cumsum(counts) + counts, counts) + np.arange(counts.sum())


def _at_gates(track: Track, steps: Indices) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return for each crossing its position in `steps`, its gate and its offset."""
    parts = []
    for start in range(0, len(steps) or 1, 100_000):
        own = steps[start : start + 100_000]
        before, after = track.along[own] / GATE - 0.5, track.along[own + 1] / GATE - 0.5
        behind, passed = np.floor(before).astype(np.intp), (np.floor(after) - np.floor(before)).astype(np.intp)
        step, nth = np.repeat(np.arange(len(own)), np.abs(passed)), _ranges(np.zeros_like(own), np.abs(passed))
        gate = behind[step] + np.where(passed[step] > 0, nth + 1, -nth)
        rise = (track.across[own + 1] - track.across[own]) / (after - before)
        offset = track.across[own][step] + (gate - before[step]) * rise[step]
        parts.append(((step + start).astype(np.int32), gate.astype(np.int32), offset.astype(np.float32)))
    step, gate, offset = map(np.concatenate, zip(*parts, strict=True))
    return step, gate, offset
