"""Inputs that can be computed with, but would give a plausible wrong number."""

from collections.abc import Iterator

import numpy as np

from geo_risk.arrays import Floats
from geo_risk.canal.entries import CORRELATION_LENGTH, LEAST_LAG
from geo_risk.canal.fleet import Fleet
from geo_risk.canal.line import Line
from geo_risk.canal.sections import Sections, Stations
from geo_risk.canal.settings import CanalSettings
from geo_risk.canal.traffic import Traffic
from geo_risk.errors import counted, listing
from geo_risk.results.fields import number

# 14 knots: few canals allow it.
_FAST = 7.2
_LONGEST, _WIDEST, _DEEPEST = 460, 80, 29
# Tons for each m³ of length × beam × draught: about 0.3 to 0.9 for freighters, and up to 2 for cruise ships.
_FULLNESS = (0.05, 5)
# A gale, and a strong tide: neither blows across a canal on an ordinary day.
_STRONG = {"wind": 17.0, "current": 1.0}
_LONGEST_RECORD, _DEEPEST_CANAL = 200, 35.0
# In m between reports. With the paper's correlation length, σ is then 3% too low.
_SPARSE = 600
_FAULTS = ("uneven", "bad_position", "bad_time", "no_ship", "jump")


def doubt_years(settings: CanalSettings, study: str) -> Iterator[str]:
    if (settings.years or 0) > _LONGEST_RECORD:
        yield f"{study}, canal: `years` is {settings.years:g}. Give the length of the record, not a year of it."


def doubt_fleet(fleet: Fleet) -> Iterator[str]:
    ships, names = fleet.ships, np.array(fleet.names, dtype=object)
    fullness = ships.tonnage / (ships.length * ships.beam * ships.draught)
    doubts = (
        (
            ships.speed > _FAST,
            'the speed of {} is high for a canal. If it is in knots, add units = {{ speed = "knot" }}.',
        ),
        (
            (ships.beam > ships.length / 2) | (ships.draught > ships.beam),
            "{} is oddly shaped. Check length, beam and draught.",
        ),
        (
            (ships.length > _LONGEST) | (ships.beam > _WIDEST) | (ships.draught > _DEEPEST),
            "{} is larger than any ship afloat. If its sizes are in feet, say so in `units`.",
        ),
        (
            (fullness < _FULLNESS[0]) | (fullness > _FULLNESS[1]),
            "the `tonnage` of {} does not fit its size. Give it in tons, not thousands, and the sizes in m.",
        ),
        (
            ships.leeway > 0.2,
            "the `leeway` of {} is over a fifth of the wind's speed. Is it a percentage? Write 0.02 for 2%.",
        ),
        (
            ships.turning_index < 0.2,
            "the `turning_index` of {} is very low. Give K′, which is K times length over speed.",
        ),
        (
            np.isnan(ships.lag) & (ships.lags > ships.formula_lag),
            f"{{}} is too small for the formula of the lag, and is taken to run {LEAST_LAG:g} of its length before it "
            "turns. If you know better, give its `lag` in seconds.",
        ),
    )
    for doubtful, message in doubts:
        if doubtful.any():
            yield f"{fleet.label}: {message.format(listing(names[doubtful], 4))}"


def doubt_draughts(fleet: Fleet, line: Line, sections: Sections, stations: Stations) -> Iterator[str]:
    depths = sections.column("depth", stations.section)
    for name, draught, transits in zip(fleet.names, fleet.ships.draught, fleet.transits, strict=True):
        if transits and (shallow := depths <= draught).any():
            yield (
                f"The class {name} draws {draught:g} m and cannot pass {line.describe(stations.segment[shallow])}. "
                "Each of its transits counts as a grounding there, which swamps the other results. "
                "Check draught and depth."
            )


def doubt_sections(sections: Sections, fleet: Fleet) -> Iterator[str]:
    label, values = sections.label, sections.values
    for name, most in _STRONG.items():
        if (strongest := values[name].max()) > most:
            yield f"{label}: its {name} reaches {strongest:g} m/s. Give only the usual part across the canal."
    if (depth := values["depth"].median()) > _DEEPEST_CANAL:
        yield f"{label}: its usual depth is {depth:g} m. If its sizes are in feet, say so in `units`."
    widest = fleet.ships.beam[fleet.transits > 0].max()
    if (narrow := values["fairway_width"] < widest).any():
        yield (
            f"{listing(values.index[narrow], 2)}: the fairway is narrower than a ship, with its beam of "
            f"{widest:g} m. Check both, and their `units`."
        )
    if (tight := values["radius"] < 100).any():
        yield (
            f"{listing(values.index[tight], 2)}: the radius is under 100 m. If it is in km, "
            'add units = { radius = "km" }.'
        )


def doubt_counts(sections: Sections, expected: Floats) -> Iterator[str]:
    """Name the section whose groundings are least like those `expected`, if all together fail a test at 1%."""
    from scipy.special import pdtr, pdtrc

    counts = sections.values["groundings"]
    seen = counts.to_numpy(dtype=float)
    tails = np.minimum(pdtr(seen, expected), np.where(seen > 0, pdtrc(seen - 1, expected), 1))
    if (tails < 0.005 / counts.count()).any():
        worst = int(np.nanargmin(tails))
        yield (
            f"{counts.index[worst]}: it had {seen[worst]:g} groundings where the model expects "
            f"{expected[worst]:.2g}. That is hardly chance, so something that the model leaves out matters there."
        )


def doubt_traffic(traffic: Traffic, sections: Sections, forward_share: float | None) -> Iterator[str]:
    for message in (*_doubt_ships(traffic, forward_share), *_doubt_fits(traffic, sections)):
        yield f"{traffic.label}: {message}"


def _doubt_ships(traffic: Traffic, forward_share: float | None) -> Iterator[str]:
    if traffic.small_passages:
        yield (
            f"{counted(traffic.small_passages, 'passage')} by craft under {traffic.min_length:.3g} m were not "
            "fitted, as they may go where the fleet cannot. To keep them, lower `min_length`."
        )
    seen = traffic.forward_share
    if forward_share is not None and seen is not None and abs(forward_share - seen) > 0.25:
        yield f"{seen:.0%} of its ships go forward, and `forward_share` says {forward_share:.0%}. Check `start`."
    if faulty := sum(traffic.fates.get(each, 0) for each in _FAULTS):
        yield f"{counted(faulty, 'faulty report')} were left out. The table canal_reports says why."


def _doubt_fits(traffic: Traffic, sections: Sections) -> Iterator[str]:
    fits, values = traffic.fits, sections.values.reset_index(drop=True)
    if thin := int(fits["sigma"].isna().sum()):
        yield (
            f"{thin:,} of the {counted(len(sections), 'section')} had too few passages to fit, and keep "
            "the paper's spread of tracks. Give a longer record, or lower `min_passages`."
        )
    fitted = fits["sigma"].notna()
    if traffic.spacing > _SPARSE and (fitted & values["sigma"].isna()).any():
        yield (
            f"a ship's reports are usually {number(traffic.spacing, 2)} m apart. Straight lines between them miss some "
            "of its weaving, so the fitted spread is too small. Give denser reports, or the sections' `sigma`."
        )
    if unknown := int((fitted & fits["correlation_length"].isna() & values["correlation_length"].isna()).sum()):
        yield (
            f"the tracks show no correlation length in {counted(unknown, 'section')}, so the paper's "
            f"{CORRELATION_LENGTH:,g} m is kept. If you know better, give the sections' `correlation_length`."
        )
    lane = (fits["offset_forward"] - fits["offset_backward"]).abs() / 2
    if (aside := (lane > 0.15 * values["fairway_width"]) & values["offset"].isna()).any():
        yield (
            f"in {counted(int(aside.sum()), 'section')} the ships of both ways keep to one side of the "
            f"centreline, by up to {lane[aside].max():.0f} m, which counts against them. "
            "If the line is not the middle of the fairway, correct it, or give the sections an `offset` of 0."
        )
